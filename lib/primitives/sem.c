#include "async.h"

#include <park/sem.h>

static void check_room(const park_sem *sem, uint32_t state, uint32_t added)
{
    if (added > PARK_SEM_MAX - (state & PARK_SEM_MAX))
        park_misuse(added == 1 ? "park_sem_post" : "park_sem_post_many",
                    "the count of permits would overflow", sem);
}

/* Adds `count` permits, of which any grant is one, and unlocks the bucket. */
static void post_for(park_sem *sem, struct park_bucket *bucket, struct park_waiter *first,
                     enum park_grant grant, uint32_t count)
{
    uint32_t has_parked = first && park_queue_take(bucket, first, grant) ? PARK_SEM_HAS_PARKED : 0;
    uint32_t added = grant == PARK_GRANT_NONE ? count : count - 1;
    uint32_t state = PARK_LOAD(&sem->state, PARK_RELAXED);
    uint32_t permits;
    do {
        check_room(sem, state, added);
        permits = (state & PARK_SEM_MAX) + added;
    } while (!PARK_CAS(&sem->state, &state, permits | has_parked, PARK_RELEASE));
    park_waiter_wake(bucket, first);
}

static void take_permit_back(void *sem, struct park_bucket *bucket)
{
    post_for(sem, bucket, park_queue_first(bucket, sem, PARK_QUEUE_SEM), PARK_GRANT_NONE, 1);
}

static void clear_has_parked(void *object)
{
    park_sem *sem = object;
    PARK_FETCH_AND(&sem->state, PARK_SEM_MAX, PARK_RELAXED);
}

static bool has_permits(const void *sem)
{
    return park_sem_value(sem) != 0;
}

static const struct park_protocol sem_protocol = {
    .kind = PARK_QUEUE_SEM,
    .emptied = clear_has_parked,
    .needs_wake = has_permits,
    .take_back = take_permit_back,
};

void park_sem_post_many_slow(park_sem *sem, uint32_t count)
{
    struct park_bucket *bucket = park_bucket_lock(sem);
    struct park_waiter *first = park_queue_first(bucket, sem, PARK_QUEUE_SEM);
    uint32_t waiting = first ? first->length : 0;
    post_for(sem, bucket, first, park_waiter_due(first), count);
    for (uint32_t woken = 1; woken < count && woken < waiting; woken++)
        park_queue_pass_wake(sem, &sem_protocol);
}

void park_sem_post_slow(park_sem *sem)
{
    struct park_bucket *bucket = park_bucket_of(sem);
    if (park_raw_mutex_trylock(&bucket->lock)) {
        struct park_waiter *first = park_queue_first(bucket, sem, PARK_QUEUE_SEM);
        post_for(sem, bucket, first, park_waiter_due(first), 1);
        return;
    }
    /* Permits that wait for the bucket make more threads park, who keep it busy: a convoy. So this
     * one goes out first, and from then on the semaphore may be gone. */
    check_room(sem, PARK_FETCH_ADD(&sem->state, 1, PARK_RELEASE), 1);
    park_queue_pass_wake(sem, &sem_protocol);
}

static bool spin_for_permit(park_sem *sem)
{
    struct park_spin spin;
    bool taken = false;
    park_spin_begin(&spin, sem, PARK_SPIN_FOR_SIGNAL);
    while (!taken && park_spin_again(&spin))
        taken = park_sem_take_fast(sem);
    return park_spin_end(&spin, taken);
}

static bool enqueue_if_empty(struct park_waiter *waiter)
{
    park_sem *sem = waiter->address;
    struct park_bucket *bucket = park_bucket_lock(sem);
    uint32_t state = 0;
    PARK_CAS(&sem->state, &state, PARK_SEM_HAS_PARKED, PARK_RELAXED);
    bool empty = (state & PARK_SEM_MAX) == 0;
    if (empty)
        park_queue_push(bucket, waiter);
    park_bucket_unlock(bucket);
    return empty;
}

park_status park_sem_wait_slow(park_sem *sem, park_deadline deadline, park_flags flags)
{
    struct park_call call = park_call_begin("park_sem_wait_timed", sem, deadline, flags);
    if (park_call_is_due(&call)) {
        park_offer_reclaim(sem);
        return PARK_TIMEOUT;
    }
    if (spin_for_permit(sem))
        return PARK_OK;

    struct park_waiter waiter;
    park_waiter_init(&waiter, sem, &sem_protocol);
    waiter.priority = park_backend_priority();
    for (;;) {
        bool queued = enqueue_if_empty(&waiter);
        park_status status = queued ? park_waiter_sleep(&waiter, &call) : PARK_OK;
        /* A woken thread always tries, so no permit lies unused while others sleep. */
        if (park_waiter_was_handed(&waiter) || park_sem_take_fast(sem))
            return park_call_end(&call, PARK_OK);
        if (status != PARK_OK)
            return park_call_end(&call, status);
        if (queued)
            park_turn_begin(&waiter.turn);
    }
}

static bool take_permit(void *sem, const struct park_waiter *waiter, uint64_t *bits)
{
    (void)waiter;
    (void)bits;
    return park_sem_take_fast(sem);
}

static void give_permit_back(void *sem)
{
    park_sem_post(sem);
}

const struct park_source_steps park_sem_steps = {
    .protocol = &sem_protocol,
    .take = take_permit,
    .enqueue = enqueue_if_empty,
    .give_back = give_permit_back,
};
