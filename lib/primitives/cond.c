#include "tsan.h"

#include "critical_section.h"
#include "kinds.h"
#include "mutex.h"

#include <park/cond.h>

/* Under the bucket lock. Release: a signaller that reads this may free the variable. */
static void clear_has_parked(void *object)
{
    park_cond *cond = object;
    PARK_STORE(&cond->has_parked, 0, PARK_RELEASE);
}

static const struct park_protocol cond_protocol = {
    .kind = PARK_QUEUE_COND,
    .wakes = PARK_WAKES_EITHER,
    .emptied = clear_has_parked,
};

void park_cond_wake_slow(park_cond *cond, bool all)
{
    struct park_bucket *bucket = park_bucket_lock(cond);
    if (all) {
        clear_has_parked(cond);
        park_queue_release(bucket, cond, PARK_QUEUE_COND);
        return;
    }
    struct park_waiter *waiter = park_queue_first(bucket, cond, PARK_QUEUE_COND);
    if (!waiter || !park_queue_take(bucket, waiter, PARK_GRANT_NONE))
        clear_has_parked(cond);
    park_waiter_wake(bucket, waiter);
}

/* The thread is queued before it unlocks, so no later signal misses it. */
static park_status unlock_and_wait(park_cond *cond, struct park_call *call,
                                   void (*unlock)(void *lock), void *lock)
{
    struct park_waiter waiter;
    park_waiter_init(&waiter, cond, &cond_protocol);
    struct park_bucket *bucket = park_bucket_lock(cond);
    PARK_STORE(&cond->has_parked, 1, PARK_RELAXED);
    bool next_in_line = park_queue_push(bucket, &waiter) == &waiter;
    park_bucket_unlock(bucket);

    unlock(lock);
    if (next_in_line && !park_call_is_due(call))
        park_waiter_spin(&waiter, PARK_SPIN_FOR_SIGNAL);
    return park_waiter_sleep(&waiter, call);
}

static void unlock_mutex(void *mutex)
{
    PARK_ANNOTATE(unlocking, mutex);
    if (!park_mutex_release(mutex))
        park_misuse("park_cond_wait", "the mutex is not locked", mutex);
}

static void suspend_sections(void *call)
{
    park_call_detach(call);
}

park_status park_cond_wait_timed(park_cond *cond, park_mutex *mutex, park_deadline deadline,
                                 park_flags flags)
{
    struct park_call call = park_call_begin(__func__, cond, deadline, flags);
    const park_critical_section *section = call.must_suspend ? park_section_holding(mutex) : NULL;
    if (section) {
        /* Suspending unlocks the mutex and resuming locks it, but only for the innermost. */
        if (section != park_thread_self()->section)
            park_misuse(__func__, "the mutex belongs to an outer critical section", mutex);
        return park_call_end(&call, unlock_and_wait(cond, &call, suspend_sections, &call));
    }

    park_status status = unlock_and_wait(cond, &call, unlock_mutex, mutex);
    park_call_make_untimed(&call);
    park_mutex_acquire(mutex, &call);
    /* A detached wait drops the host's lock before it blocks, so it has no order with that lock. */
    if (flags & PARK_DETACH)
        PARK_ANNOTATE(try_locked, mutex);
    if (!(flags & PARK_DETACH))
        PARK_ANNOTATE(locked, mutex);
    return park_call_end(&call, status);
}

void park_cond_wait(park_cond *cond, park_mutex *mutex)
{
    park_cond_wait_timed(cond, mutex, PARK_FOREVER, 0);
}

park_status park_cond_wait_with(park_cond *cond, void (*unlock)(void *lock),
                                void (*relock)(void *lock), void *lock, park_deadline deadline,
                                park_flags flags)
{
    struct park_call call = park_call_begin(__func__, cond, deadline, flags);
    park_status status = unlock_and_wait(cond, &call, unlock, lock);
    park_call_detach(&call); /* even if it did not sleep, relocking may */
    relock(lock);
    return park_call_end(&call, status);
}
