#include "waits.h"

#include <semaphore.h>

#define STEP(name, call)                \
    static void name(struct subject *s) \
    {                                   \
        call;                           \
    }

#define TIMED_STEP(name, function, member)                                               \
    static park_status name(struct subject *s, park_deadline deadline, park_flags flags) \
    {                                                                                    \
        return function(&s->member, deadline, flags);                                    \
    }

/* clang-format off */
STEP(mutex_lock, park_mutex_lock(&s->mutex))
STEP(mutex_unlock, park_mutex_unlock(&s->mutex))
STEP(raw_lock, park_raw_mutex_lock(&s->raw))
STEP(raw_unlock, park_raw_mutex_unlock(&s->raw))
STEP(recursive_lock, park_recursive_mutex_lock(&s->recursive))
STEP(recursive_unlock, park_recursive_mutex_unlock(&s->recursive))
STEP(write_lock, park_rwmutex_lock(&s->rw))
STEP(write_unlock, park_rwmutex_unlock(&s->rw))
STEP(read_lock, park_rwmutex_rlock(&s->rw))
STEP(read_unlock, park_rwmutex_runlock(&s->rw))
STEP(event_wait, park_event_wait(&s->event))
STEP(event_notify, park_event_notify(&s->event))
STEP(permit_take, park_sem_wait(&s->sem))
STEP(permit_give, park_sem_post(&s->sem))
STEP(bits_take, REQUIRE_EQ(park_notification_wait(&s->notification), 5))
STEP(bits_send, park_notification_signal(&s->notification, 5))
STEP(seqlock_lock, park_seqlock_lock_write(&s->seqlock))
STEP(seqlock_unlock, park_seqlock_unlock_write(&s->seqlock))
STEP(seqlock_read, park_seqlock_begin_read(&s->seqlock))
STEP(barrier_for_two, park_barrier_init(&s->barrier, 2))
STEP(barrier_arrive, park_barrier_wait(&s->barrier))
STEP(cond_signal, park_cond_signal(&s->cond))
STEP(group_add, park_group_add(&s->group, 1))
STEP(group_done, park_group_done(&s->group))
STEP(group_wait, park_group_wait(&s->group))
STEP(read_recursively, park_rwmutex_rlock_recursive(&s->rw))
TIMED_STEP(group_timed, park_group_wait_timed, group)
TIMED_STEP(mutex_timed, park_mutex_lock_timed, mutex)
TIMED_STEP(recursive_timed, park_recursive_mutex_lock_timed, recursive)
TIMED_STEP(write_timed, park_rwmutex_lock_timed, rw)
TIMED_STEP(read_timed, park_rwmutex_rlock_timed, rw)
TIMED_STEP(event_timed, park_event_wait_timed, event)
TIMED_STEP(permit_timed, park_sem_wait_timed, sem)

static park_status bits_timed(struct subject *s, park_deadline deadline, park_flags flags)
/* clang-format on */
{
    uint64_t bits = UINT64_MAX;
    park_status status = park_notification_wait_timed(&s->notification, &bits, deadline, flags);
    REQUIRE_EQ(bits, status == PARK_OK ? 5 : 0);
    return status;
}

/* One source, so that it joins one queue as the other kinds do. */
static park_status any_of_one(park_source source, park_deadline deadline, park_flags flags)
{
    size_t which = SIZE_MAX;
    park_status status = park_wait_any(&source, 1, &which, NULL, deadline, flags);
    REQUIRE_EQ(which, status != PARK_OK);
    return status;
}

static park_status any_mutex(struct subject *s, park_deadline deadline, park_flags flags)
{
    return any_of_one(park_source_mutex(&s->mutex), deadline, flags);
}

static park_status any_permit(struct subject *s, park_deadline deadline, park_flags flags)
{
    return any_of_one(park_source_sem(&s->sem), deadline, flags);
}

STEP(any_mutex_lock, REQUIRE_EQ(any_mutex(s, PARK_FOREVER, 0), PARK_OK))
STEP(any_permit_take, REQUIRE_EQ(any_permit(s, PARK_FOREVER, 0), PARK_OK))

/* Neither wait loops, since a condition wait never ends without cause. */
static void cond_wait(struct subject *s)
{
    park_mutex_lock(&s->guard);
    if (!s->ready)
        park_cond_wait(&s->cond, &s->guard);
    REQUIRE(s->ready);
    park_mutex_unlock(&s->guard);
}

static park_status cond_timed(struct subject *s, park_deadline deadline, park_flags flags)
{
    park_mutex_lock(&s->guard);
    park_status status =
        s->ready ? PARK_OK : park_cond_wait_timed(&s->cond, &s->guard, deadline, flags);
    REQUIRE(s->ready || status != PARK_OK);
    park_mutex_unlock(&s->guard);
    return status;
}

static void cond_release(struct subject *s)
{
    park_mutex_lock(&s->guard);
    s->ready = true;
    park_cond_signal(&s->cond);
    park_mutex_unlock(&s->guard);
}

static bool gate_is_closed(void *subject)
{
    return atomic_load(&((struct subject *)subject)->gate) == 0;
}

static park_status gate_status(struct subject *s, park_status status)
{
    if (status != PARK_OK && status != PARK_AGAIN)
        return status;
    REQUIRE(!gate_is_closed(s));
    return PARK_OK;
}

static park_status gate_compare(struct subject *s, park_deadline deadline, park_flags flags)
{
    uint32_t closed = 0;
    return gate_status(s, park_wait(s, &closed, sizeof closed, NULL, deadline, flags));
}

static park_status gate_ask(struct subject *s, park_deadline deadline, park_flags flags)
{
    return gate_status(s, park_wait_if(s, gate_is_closed, s, deadline, flags));
}

static void gate_open(struct subject *s)
{
    atomic_store(&s->gate, 1);
    park_unpark_all(s);
}

static void section_enter(struct subject *s)
{
    park_critical_section section;
    park_critical_section_begin(&section, &s->mutex);
    park_critical_section_end(&section);
}

/* A once flag is blocked for as long as a thread stays in its function. */
static struct {
    struct worker *runner;
    sem_t entered;
    sem_t may_return;
} held_once;

static int stay_until_released(UNUSED void *arg)
{
    sem_post(&held_once.entered);
    return sem_wait(&held_once.may_return);
}

static int must_not_run(UNUSED void *arg)
{
    fail("a once function ran again after it had succeeded");
}

static void run_once_function(void *subject)
{
    REQUIRE_EQ(park_once_call(&((struct subject *)subject)->once, stay_until_released, NULL), 0);
}

static void once_block(struct subject *s)
{
    sem_init(&held_once.entered, 0, 0);
    sem_init(&held_once.may_return, 0, 0);
    held_once.runner = SPAWN(run_once_function, s);
    REQUIRE_EQ(sem_wait(&held_once.entered), 0);
}

static void once_release(UNUSED struct subject *s)
{
    sem_post(&held_once.may_return);
    join(held_once.runner);
}

static void once_wait(struct subject *s)
{
    REQUIRE_EQ(park_once_call(&s->once, must_not_run, NULL), 0);
}

#define PLAIN (IN_LOT | RELAYS | OWN_HOLD)
#define LOCK (PLAIN | TIMED | EXCLUSIVE | FAIR)
#define SIGNAL (PLAIN | TIMED | ANY_SENDER)
#define WORD sizeof(uintptr_t)
#define ALL_BUT_BIAS (~RWMUTEX_BIASED)
#define SEQLOCK_BUSY (PARK_SEQLOCK_WRITING | PARK_SEQLOCK_HAS_PARKED)

const struct wait_kind wait_kinds[WAIT_KINDS] = {
    {"mutex", LOCK, mutex_lock, mutex_unlock, mutex_lock, mutex_timed, mutex_unlock, 1, UINT8_MAX},
    {"raw mutex", RELAYS | OWN_HOLD | EXCLUSIVE, raw_lock, raw_unlock, raw_lock, NULL, raw_unlock,
     WORD, UINTPTR_MAX},
    {"recursive mutex", LOCK, recursive_lock, recursive_unlock, recursive_lock, recursive_timed,
     recursive_unlock, 1, UINT8_MAX},
    {"writer behind a writer", LOCK, write_lock, write_unlock, write_lock, write_timed,
     write_unlock, WORD, ALL_BUT_BIAS},
    {"writer behind a reader", LOCK, read_lock, read_unlock, write_lock, write_timed, write_unlock,
     WORD, ALL_BUT_BIAS},
    {"reader behind a writer", PLAIN | TIMED, write_lock, write_unlock, read_lock, read_timed,
     read_unlock, WORD, ALL_BUT_BIAS},
    {"event", SIGNAL, NULL, event_notify, event_wait, event_timed, NULL, 1, PARK_EVENT_HAS_PARKED},
    {"semaphore", LOCK | ANY_SENDER, NULL, permit_give, permit_take, permit_timed, permit_give, 4,
     UINT32_MAX - 1},
    {"notification", SIGNAL | EXCLUSIVE, NULL, bits_send, bits_take, bits_timed, bits_send, 8,
     ~UINT64_C(5)},
    {"condition", SIGNAL, NULL, cond_release, cond_wait, cond_timed, cond_signal, 1, UINT8_MAX},
    {"park_wait", SIGNAL, NULL, gate_open, NULL, gate_compare, NULL, 4, UINT32_MAX - 1},
    {"park_wait_if", SIGNAL, NULL, gate_open, NULL, gate_ask, NULL, 4, UINT32_MAX - 1},
    {"seqlock writer", PLAIN | EXCLUSIVE, seqlock_lock, seqlock_unlock, seqlock_lock, NULL,
     seqlock_unlock, 4, SEQLOCK_BUSY},
    {"seqlock reader", PLAIN, seqlock_lock, seqlock_unlock, seqlock_read, NULL, NULL, 4,
     SEQLOCK_BUSY},
    {"critical section", PLAIN, mutex_lock, mutex_unlock, section_enter, NULL, NULL, 1, UINT8_MAX},
    {"once", IN_LOT | RELAYS, once_block, once_release, once_wait, NULL, NULL, 1,
     PARK_ONCE_RUNNING | PARK_ONCE_HAS_PARKED},
    {"barrier", IN_LOT, barrier_for_two, barrier_arrive, barrier_arrive, NULL, NULL, 4,
     UINT32_MAX - 2},
    {"group", PLAIN | TIMED, group_add, group_done, group_wait, group_timed, NULL, 4, UINT32_MAX},
    {"recursive reader", PLAIN, write_lock, write_unlock, read_recursively, NULL, read_unlock, WORD,
     ALL_BUT_BIAS},
    {"park_wait_any on a mutex", LOCK, mutex_lock, mutex_unlock, any_mutex_lock, any_mutex,
     mutex_unlock, 1, UINT8_MAX},
    {"park_wait_any on a semaphore", LOCK | ANY_SENDER, NULL, permit_give, any_permit_take,
     any_permit, permit_give, 4, UINT32_MAX - 1},
};
