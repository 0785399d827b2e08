#include "deadlines.h"

#include "inject.h"
#include "platform.h"

#include <park/park.h>

static struct {
    park_mutex mutex;
    park_recursive_mutex recursive;
    park_rwmutex written;
    park_rwmutex read;
    park_event event;
    park_sem sem;
    park_cond cond;
    park_notification notification;
    uint32_t word;
} never;

static bool always(void *arg)
{
    (void)arg;
    return true;
}

static void no_lock(void *lock)
{
    (void)lock;
}

static park_status lot_wait(park_deadline deadline, park_flags flags)
{
    uint32_t zero = 0;
    return park_wait(&never.word, &zero, sizeof zero, NULL, deadline, flags);
}

static park_status lot_wait_if(park_deadline deadline, park_flags flags)
{
    return park_wait_if(&never.word, always, NULL, deadline, flags);
}

static park_status mutex_lock(park_deadline deadline, park_flags flags)
{
    return park_mutex_lock_timed(&never.mutex, deadline, flags);
}

static park_status recursive_lock(park_deadline deadline, park_flags flags)
{
    return park_recursive_mutex_lock_timed(&never.recursive, deadline, flags);
}

static park_status write_after_write(park_deadline deadline, park_flags flags)
{
    return park_rwmutex_lock_timed(&never.written, deadline, flags);
}

static park_status write_after_read(park_deadline deadline, park_flags flags)
{
    return park_rwmutex_lock_timed(&never.read, deadline, flags);
}

static park_status read_after_write(park_deadline deadline, park_flags flags)
{
    return park_rwmutex_rlock_timed(&never.written, deadline, flags);
}

static park_status event_wait(park_deadline deadline, park_flags flags)
{
    return park_event_wait_timed(&never.event, deadline, flags);
}

static park_status semaphore_wait(park_deadline deadline, park_flags flags)
{
    return park_sem_wait_timed(&never.sem, deadline, flags);
}

static park_status cond_wait(park_deadline deadline, park_flags flags)
{
    park_mutex mutex = {0};
    park_mutex_lock(&mutex);
    park_status status = park_cond_wait_timed(&never.cond, &mutex, deadline, flags);
    park_mutex_unlock(&mutex);
    return status;
}

static park_status cond_wait_with(park_deadline deadline, park_flags flags)
{
    return park_cond_wait_with(&never.cond, no_lock, no_lock, NULL, deadline, flags);
}

static park_status notification_wait(park_deadline deadline, park_flags flags)
{
    uint64_t bits;
    return park_notification_wait_timed(&never.notification, &bits, deadline, flags);
}

typedef park_status timed_call(park_deadline deadline, park_flags flags);

/* Returns whether `fault` struck during the call. */
static bool time_out_once(timed_call *call, park_flags flags, enum fault fault,
                          struct worker *worker)
{
    u64 struck = fault_own_total(fault);
    u64 eintrs = fault_own_total(FAULT_EINTR);
    int64_t span = (200 + worker_random(worker, 1800)) * MICROSECOND;

    /* By the test's own clock, so that a fault in the library's cannot hide one in the wait. */
    int64_t began = platform_now();
    worker_begin_wait(worker, "the timed call");
    park_status status = call(park_deadline_in(span), flags);
    worker_end_wait(worker);
    int64_t waited = platform_now() - began;

    bool may_interrupt = (flags & PARK_INTERRUPTIBLE) && fault_own_total(FAULT_EINTR) != eintrs;
    if (status != PARK_TIMEOUT && !(status == PARK_INTR && may_interrupt))
        worker_fail(worker, "status %u with flags %u, from a wait that can only time out",
                    (unsigned)status, flags);
    else if (status == PARK_TIMEOUT && waited < span)
        worker_fail(worker, "PARK_TIMEOUT after %llu of %llu ns with flags %u", (u64)waited,
                    (u64)span, flags);
    return fault_own_total(fault) != struck;
}

/* Only a call that met its fault is progress, so one that never does is reported as a hang. */
static void work(void *state, struct worker *worker)
{
    static const park_flags flag_sets[] = {0, PARK_DETACH, PARK_INTERRUPTIBLE};
    timed_call *const *call = state;
    for (size_t i = 0; i < COUNT_OF(flag_sets); i++) {
        for (enum fault fault = FAULT_SPURIOUS_WAKE; fault <= FAULT_EINTR; fault++) {
            while (!time_out_once(*call, flag_sets[i], fault, worker)) {
            }
            worker_count(worker);
        }
    }
}

static void check(void *state, struct worker *worker)
{
    (void)state;
    worker_expect(worker, "the number of waiters left behind", park_unpark_all(&never.word), 0);
    worker_expect(worker, "the event's state at rest", never.event.state, 0);
    worker_expect(worker, "the semaphore's state at rest", never.sem.state, 0);
    worker_expect(worker, "the condition's state at rest", never.cond.has_parked, 0);
}

#define DEFINE_SCENARIO(call)                                         \
    static void choose_##call(void *state, const struct round *round) \
    {                                                                 \
        (void)round;                                                  \
        *(timed_call **)state = call;                                 \
    }                                                                 \
    static const struct scenario call##_scenario = {                  \
        .name = #call,                                                \
        .state_size = sizeof(timed_call *),                           \
        .prepare = choose_##call,                                     \
        .work = work,                                                 \
        .check = check,                                               \
    };
#define SELECT_SCENARIO(call) options->scenarios[options->count++] = &call##_scenario;

#define EACH_CALL(APPLY)     \
    APPLY(lot_wait)          \
    APPLY(lot_wait_if)       \
    APPLY(mutex_lock)        \
    APPLY(recursive_lock)    \
    APPLY(write_after_write) \
    APPLY(write_after_read)  \
    APPLY(read_after_write)  \
    APPLY(event_wait)        \
    APPLY(semaphore_wait)    \
    APPLY(cond_wait)         \
    APPLY(cond_wait_with)    \
    APPLY(notification_wait)

EACH_CALL(DEFINE_SCENARIO)

void deadlines_select(struct options *options)
{
    options->count = 0;
    EACH_CALL(SELECT_SCENARIO)
    park_mutex_lock(&never.mutex);
    park_recursive_mutex_lock(&never.recursive);
    park_rwmutex_lock(&never.written);
    park_rwmutex_rlock(&never.read);
}
