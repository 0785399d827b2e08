#include "async.h"
#include "policy/turn.h"

#include <park/sem.h>

void park_sem_post_slow(park_sem *sem)
{
    int64_t now = park_backend_now();
    struct park_bucket *bucket = park_bucket_lock(sem);
    struct park_waiter *waiter = park_queue_first(bucket, sem, PARK_QUEUE_SEM);
    bool handed = waiter && park_turn_is_up(waiter, now);
    uint32_t has_parked =
        waiter && park_turn_take(bucket, waiter, handed, now) ? PARK_SEM_HAS_PARKED : 0;

    uint32_t state = PARK_LOAD(&sem->state, PARK_RELAXED);
    uint32_t permits;
    do {
        permits = (state & PARK_SEM_MAX) + (handed ? 0 : 1);
        if (permits > PARK_SEM_MAX)
            park_misuse("park_sem_post", "the count of permits would overflow", sem);
    } while (!PARK_CAS(&sem->state, &state, permits | has_parked, PARK_RELEASE));
    park_bucket_unlock(bucket);
    park_waiter_wake(waiter);
}

static bool spin_for_permit(park_sem *sem, int64_t deadline)
{
    struct park_spin spin;
    bool taken = false;
    park_spin_begin(&spin, sem, PARK_SPIN_FOR_SIGNAL, deadline);
    while (!taken && park_spin_again(&spin))
        taken = park_sem_trywait(sem);
    park_spin_end(&spin, taken);
    return taken;
}

/* Under the bucket lock. */
static void clear_has_parked(void *object)
{
    park_sem *sem = object;
    PARK_FETCH_AND(&sem->state, PARK_SEM_MAX, PARK_RELAXED);
}

static bool enqueue_if_empty(park_sem *sem, struct park_waiter *waiter)
{
    int64_t now = park_backend_now();
    struct park_bucket *bucket = park_bucket_lock(sem);
    uint32_t state = 0;
    PARK_CAS(&sem->state, &state, PARK_SEM_HAS_PARKED, PARK_RELAXED);
    bool empty = (state & PARK_SEM_MAX) == 0;
    if (empty)
        park_turn_push(bucket, waiter, now);
    park_bucket_unlock(bucket);
    return empty;
}

static park_status sleep_while_empty(park_sem *sem, struct park_waiter *waiter,
                                     struct park_call *call)
{
    if (!enqueue_if_empty(sem, waiter))
        return PARK_OK;
    park_status status = park_waiter_sleep(waiter, call, clear_has_parked, sem);
    waiter->overtaken = true;
    return status;
}

park_status park_sem_wait_slow(park_sem *sem, park_deadline deadline, park_flags flags)
{
    struct park_call call = park_call_begin("park_sem_wait_timed", sem, deadline, flags);
    if (park_call_is_due(&call))
        return PARK_TIMEOUT;

    struct park_waiter waiter;
    park_waiter_init(&waiter, sem, PARK_QUEUE_SEM);
    park_status status = PARK_OK;
    bool taken = spin_for_permit(sem, park_call_spin_deadline(&call));
    /* A woken thread always tries, so no permit lies unused while others sleep. */
    while (!taken && status == PARK_OK) {
        status = sleep_while_empty(sem, &waiter, &call);
        taken = waiter.handed || park_sem_trywait(sem);
    }
    return park_call_end(&call, taken ? PARK_OK : status);
}

static bool async_take(void *sem, const struct park_waiter *waiter, uint64_t *bits)
{
    (void)waiter;
    (void)bits;
    return park_sem_trywait(sem);
}

static bool async_enqueue(struct park_async_waiter *wait)
{
    return enqueue_if_empty(wait->object, &wait->waiter);
}

static void async_leave(struct park_async_waiter *wait, struct park_bucket *bucket)
{
    park_waiter_leave(&wait->waiter, bucket, clear_has_parked, wait->object);
}

/* Taking the permit and posting it again would do too, but could make a trywait fail meanwhile. */
static void async_pass_on(struct park_async_waiter *wait)
{
    park_sem *sem = wait->object;
    if (wait->waiter.handed) {
        park_sem_post(sem);
        return;
    }
    int64_t now = park_backend_now();
    struct park_bucket *bucket = park_bucket_lock(sem);
    struct park_waiter *next =
        park_sem_value(sem) != 0 ? park_queue_first(bucket, sem, PARK_QUEUE_SEM) : NULL;
    if (next && !park_turn_take(bucket, next, false, now))
        clear_has_parked(sem);
    park_bucket_unlock(bucket);
    park_waiter_wake(next);
}

const struct park_async_steps park_sem_steps = {
    .queue = PARK_QUEUE_SEM,
    .take = async_take,
    .enqueue = async_enqueue,
    .leave = async_leave,
    .pass_on = async_pass_on,
};
