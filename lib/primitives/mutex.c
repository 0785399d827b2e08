/* The slow paths of park_mutex. Its header lists the states, and who looks after the queue in each.
 *
 * The designated waker. An unlock wakes one thread and clears HAS_PARKED, so that later unlocks
 * stay inline. If others remain (waiter.more), the woken thread answers for them: it sets
 * HAS_PARKED as it locks, or parks again, or wakes the next one as it gives up.
 *
 * A newcomer to a long queue relies on that thread too, and leaves HAS_PARKED clear. Otherwise each
 * thread that parks would cause another wake, and the crowd around the lock would never thin out.
 *
 * The watcher. A cheap unlock loads the byte and then stores it, and so erases a HAS_PARKED that is
 * set in between. Nothing bounds when that store becomes visible. So one queued thread looks at the
 * byte again, just after parking and then on its backstop, until an unlock visits the queue. */
#include "mutex.h"

#include "async.h"

enum {
    LOCKED = PARK_MUTEX_LOCKED,
    HAS_PARKED = PARK_MUTEX_HAS_PARKED
};

#if PARK_CHEAP_UNLOCK && defined(PARK_SPLIT_DECREMENT)
const bool park_cheap_unlock = true;
#else
const bool park_cheap_unlock = false;
#endif

/* Under the bucket lock. Returns false if the mutex was not locked. */
static bool replace_locked(park_mutex *mutex, uint8_t next)
{
    uint8_t state = PARK_LOAD(&mutex->state, PARK_RELAXED);
    /* Not a plain store: of two racing calls to try_unlock, one must fail. */
    while (state & LOCKED) {
        if (PARK_CAS(&mutex->state, &state, next, PARK_RELEASE))
            return true;
    }
    return false;
}

/* Unlocks the bucket too. Returns false if the mutex was not locked. */
static bool unlock_for(park_mutex *mutex, struct park_bucket *bucket, struct park_waiter *first,
                       enum park_grant grant)
{
    uint8_t next = 0;
    if (first && grant != PARK_GRANT_NONE)
        next = first->length > 1 ? LOCKED | HAS_PARKED : LOCKED;
    bool was_locked = replace_locked(mutex, next);
    if (first && was_locked)
        park_queue_take(bucket, first, grant);
    park_waiter_wake(bucket, was_locked ? first : NULL);
    return was_locked;
}

bool park_mutex_unlock_slow(park_mutex *mutex, bool fair)
{
    PARK_OBSERVE_WAKE(mutex, PARK_WAIT_MUTEX);
    struct park_bucket *bucket = park_bucket_lock(mutex);
    struct park_waiter *first = park_queue_first(bucket, mutex, PARK_QUEUE_MUTEX);
    return unlock_for(mutex, bucket, first, fair ? PARK_GRANT_HANDED : park_waiter_due(first));
}

static void take_mutex_back(void *mutex, struct park_bucket *bucket)
{
    unlock_for(mutex, bucket, park_queue_first(bucket, mutex, PARK_QUEUE_MUTEX), PARK_GRANT_NONE);
}

static bool lacks_has_parked(const void *object)
{
    const park_mutex *mutex = object;
    return !(PARK_LOAD(&mutex->state, PARK_RELAXED) & HAS_PARKED);
}

/* A HAS_PARKED that stays behind an empty queue costs the next unlock one visit to the lot. */
static const struct park_protocol mutex_protocol = {
    .kind = PARK_QUEUE_MUTEX,
    .needs_wake = lacks_has_parked,
    .take_back = take_mutex_back,
};

/* Takes the mutex if it is free. `waiter` may be null. */
static bool take_if_free(void *object, const struct park_waiter *waiter, uint64_t *bits)
{
    park_mutex *mutex = object;
    uint8_t unlocked = 0;
    (void)bits;
    return PARK_CAS(&mutex->state, &unlocked, waiter && waiter->more ? LOCKED | HAS_PARKED : LOCKED,
                    PARK_ACQUIRE);
}

static bool spin_to_lock(park_mutex *mutex, const struct park_waiter *waiter)
{
    struct park_spin spin;
    bool locked = false;
    park_spin_begin(&spin, mutex, PARK_SPIN_FOR_LOCK);
    while (!locked && park_spin_again(&spin))
        locked = !park_mutex_is_locked(mutex) && take_if_free(mutex, waiter, NULL);
    return park_spin_end(&spin, locked);
}

/* An erasing store is in practice visible at once, so this finds almost all. */
static void watch(struct park_waiter *waiter)
{
    struct park_spin spin;
    bool erased = false;
    if (waiter->backstop > PARK_BACKSTOP_NS)
        waiter->backstop = PARK_BACKSTOP_NS;
    park_spin_begin(&spin, waiter->address, PARK_SPIN_FOR_STORE);
    while (!erased && park_spin_again(&spin))
        erased = lacks_has_parked(waiter->address);
    if (park_spin_end(&spin, erased) && !park_parker_is_unparked(&waiter->parker))
        park_waiter_check(waiter, false);
}

/* Returns false if the mutex is free. */
static bool enqueue(struct park_waiter *waiter)
{
    park_mutex *mutex = waiter->address;
    struct park_bucket *bucket = park_bucket_lock(mutex);
    struct park_waiter *first = park_queue_first(bucket, mutex, PARK_QUEUE_MUTEX);
    bool relies =
        first && park_waiter_is_ordinary(waiter) && park_spin_is_long_queue(first->length);
    uint8_t state = LOCKED;
    bool was_clear =
        PARK_CAS(&mutex->state, &state, relies ? LOCKED : LOCKED | HAS_PARKED, PARK_RELAXED);
    if (state == 0) {
        park_bucket_unlock(bucket);
        return false;
    }
    first = park_queue_push(bucket, waiter);
    if (relies && was_clear)
        park_waiter_rely(waiter, first);
    /* A bit that was set needs a watcher too, if its setter has given up and left. */
    bool watching = park_cheap_unlock && (was_clear ? !relies : !first->watcher);
    if (watching)
        first->watcher = waiter;
    park_bucket_unlock(bucket);
    if (watching)
        watch(waiter);
    return true;
}

bool park_mutex_spin(park_mutex *mutex)
{
    return spin_to_lock(mutex, NULL);
}

park_status park_mutex_sleep(park_mutex *mutex, struct park_call *call)
{
    struct park_waiter waiter;
    park_waiter_init(&waiter, mutex, &mutex_protocol);
    waiter.priority = park_backend_priority();
    for (;;) {
        bool queued = enqueue(&waiter);
        park_status status = queued ? park_waiter_sleep(&waiter, call) : PARK_OK;
        if (park_waiter_was_handed(&waiter) || take_if_free(mutex, &waiter, NULL))
            return PARK_OK;
        if (status != PARK_OK)
            return status;
        if (queued)
            park_turn_begin(&waiter.turn);
        if (spin_to_lock(mutex, &waiter))
            return PARK_OK;
    }
}

park_status park_mutex_contend(park_mutex *mutex, struct park_call *call)
{
    PARK_OBSERVE_WAIT(mutex, PARK_WAIT_MUTEX, call->deadline != PARK_NEVER);
    if (park_call_is_due(call)) {
        park_offer_reclaim(mutex);
        return PARK_TIMEOUT;
    }
    return park_mutex_spin(mutex) ? PARK_OK : park_mutex_sleep(mutex, call);
}

park_status park_mutex_lock_slow(park_mutex *mutex, park_deadline deadline, park_flags flags)
{
    struct park_call call = park_call_begin("park_mutex_lock_timed", mutex, deadline, flags);
    return park_call_end(&call, park_mutex_contend(mutex, &call));
}

static void give_mutex_back(void *mutex)
{
    park_mutex_release(mutex);
}

const struct park_source_steps park_mutex_steps = {
    .protocol = &mutex_protocol,
    .take = take_if_free,
    .enqueue = enqueue,
    .give_back = give_mutex_back,
};
