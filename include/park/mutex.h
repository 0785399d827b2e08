/* park_mutex: a lock of one byte. All zero is unlocked, and there is nothing to destroy.
 *
 *     static park_mutex lock;
 *     park_mutex_lock(&lock);
 *     counter++;
 *     park_mutex_unlock(&lock);
 *
 * It records no owner: any thread may unlock it, and a thread that locks it twice waits for
 * another to do so. A running thread may overtake sleeping ones, but the first waiter is handed the
 * lock directly once it has been passed over for 1 ms, and usually sooner. If that waiter is
 * stopped or gets no CPU, the others take the lock back. Real-time threads queue ahead of ordinary
 * ones. The last user may free the mutex as soon as its own unlock returns. */
#ifndef PARK_MUTEX_H
#define PARK_MUTEX_H

#include <park/detail/runtime.h>
#include <park/wait.h>

PARK_BEGIN_DECLS

/* park_mutex.state
 *
 *   0                    unlocked
 *   LOCKED               locked; the unlock need not visit the lot
 *   LOCKED | HAS_PARKED  locked; the unlock must visit the lot
 *   HAS_PARKED           the same, while a cheap unlock adds back the 1 that it subtracted
 *
 * Threads can be queued in every state, because an unlock clears HAS_PARKED when it wakes
 * one. Whenever the queue is not empty, one of these holds, so no wake is lost:
 *
 *   - HAS_PARKED was set by the owner itself, as it locked;
 *   - a woken thread is running, and will set HAS_PARKED as it locks or parks again. A newcomer
 *     to a long queue leaves the bit to that thread;
 *   - a queued thread set HAS_PARKED on another's lock. A cheap unlock in the same instant can
 *     erase it, so that thread watches the byte until an unlock has visited the lot.
 *
 * The other six bits are zero. The inline paths leave any other value to the library. */
typedef struct PARK_LOCKABLE park_mutex {
    uint8_t state;
} park_mutex;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_MUTEX_INIT {0}
/* clang-format on */

enum {
    PARK_MUTEX_LOCKED = 1,
    PARK_MUTEX_HAS_PARKED = 2
};

/* Waits until it is free, and locks it. */
PARK_INLINE void park_mutex_lock(park_mutex *mutex) PARK_LOCKS(mutex);

/* Locks it if it is free. Never waits for a holder. */
PARK_INLINE PARK_MUST_CHECK bool park_mutex_trylock(park_mutex *mutex) PARK_LOCKS_IF(true, mutex);

/* The caller owns the mutex if and only if the result is PARK_OK. */
PARK_INLINE park_status park_mutex_lock_timed(park_mutex *mutex, park_deadline deadline,
                                              park_flags flags) PARK_LOCKS_IF(false, mutex);

/* Aborts if the mutex is not locked. */
PARK_INLINE void park_mutex_unlock(park_mutex *mutex) PARK_UNLOCKS(mutex);

/* Unlocks it, or returns false if it was not locked. */
PARK_INLINE bool park_mutex_try_unlock(park_mutex *mutex) PARK_UNLOCKS(mutex);

/* Unlocks it, and if a thread is parked, makes the first one the owner, so that nobody overtakes.
 * The lock then lies idle until that thread runs, which costs throughput. */
PARK_INLINE void park_mutex_unlock_fair(park_mutex *mutex) PARK_UNLOCKS(mutex);

/* Calls `function(arg)` with the mutex locked, and returns when that has. Under contention another
 * thread that is in this call may run it, so that the data stays in one cache. That thread runs at
 * most 256 functions for others, and keeps its errno. It wakes their callers once it has unlocked.
 *
 * So `function` must not depend on which thread it is on: no thread-local data, errno included, and
 * no lock that its caller holds. It must return, with the mutex still locked. The mutex may be
 * freed only when every such call on it has returned. */
PARK_INLINE void park_mutex_run(park_mutex *mutex, void (*function)(void *arg), void *arg)
    PARK_TRUSTED(locks_excluded(mutex));

/* Whether any thread holds it at this instant. For assertions: it orders nothing. */
PARK_INLINE bool park_mutex_is_locked(const park_mutex *mutex);

#ifdef PARK_DEFINE_INLINES

/* Whether this build of the library has the watchers that make a cheap unlock safe. */
PARK_API extern const bool park_cheap_unlock;

PARK_API park_status park_mutex_lock_slow(park_mutex *mutex, park_deadline deadline,
                                          park_flags flags);
/* Returns false if the mutex was not locked. */
PARK_API bool park_mutex_unlock_slow(park_mutex *mutex, bool fair);
PARK_API void park_mutex_run_slow(park_mutex *mutex, void (*function)(void *arg), void *arg);

static inline bool park_mutex_lock_fast(park_mutex *mutex)
{
    uint8_t unlocked = 0;
    return PARK_CAS(&mutex->state, &unlocked, PARK_MUTEX_LOCKED, PARK_ACQUIRE);
}

static inline bool park_mutex_unlock_atomic(park_mutex *mutex)
{
    uint8_t locked = PARK_MUTEX_LOCKED;
    return PARK_CAS(&mutex->state, &locked, 0, PARK_RELEASE);
}

static inline bool park_mutex_unlock_fast(park_mutex *mutex)
{
#ifdef PARK_SPLIT_DECREMENT
    if (PARK_LIKELY(park_cheap_unlock)) {
        if (PARK_LIKELY(PARK_SPLIT_DECREMENT(&mutex->state)))
            return true;
        /* Only 0 is unlocked, so the mutex is still ours, and still there. */
        PARK_FETCH_ADD(&mutex->state, 1, PARK_RELAXED);
        return false;
    }
#endif
    return park_mutex_unlock_atomic(mutex);
}

PARK_INLINE void park_mutex_lock(park_mutex *mutex)
{
    PARK_ANNOTATE(will_lock, mutex);
    if (PARK_UNLIKELY(!park_mutex_lock_fast(mutex)))
        park_mutex_lock_slow(mutex, PARK_FOREVER, 0);
    PARK_ANNOTATE(locked, mutex);
}

PARK_INLINE bool park_mutex_trylock(park_mutex *mutex)
{
    if (!park_mutex_lock_fast(mutex)) {
        park_offer_reclaim(mutex);
        return false;
    }
    PARK_ANNOTATE(try_locked, mutex);
    return true;
}

PARK_INLINE park_status park_mutex_lock_timed(park_mutex *mutex, park_deadline deadline,
                                              park_flags flags)
{
    if (PARK_UNLIKELY(!park_mutex_lock_fast(mutex))) {
        park_status status = park_mutex_lock_slow(mutex, deadline, flags);
        if (status != PARK_OK)
            return status;
    }
    PARK_ANNOTATE(try_locked, mutex);
    return PARK_OK;
}

PARK_INLINE void park_mutex_unlock(park_mutex *mutex)
{
    PARK_ANNOTATE(unlocking, mutex);
    if (PARK_UNLIKELY(!park_mutex_unlock_fast(mutex)) && !park_mutex_unlock_slow(mutex, false))
        park_misuse("park_mutex_unlock", "the mutex is not locked", mutex);
}

PARK_INLINE bool park_mutex_try_unlock(park_mutex *mutex)
{
    PARK_ANNOTATE(unlocking, mutex);
    /* The caller may not be the owner, and only the owner may use the cheap unlock. */
    return park_mutex_unlock_atomic(mutex) || park_mutex_unlock_slow(mutex, false);
}

PARK_INLINE void park_mutex_unlock_fair(park_mutex *mutex)
{
    PARK_ANNOTATE(unlocking, mutex);
    /* No fast path: while a wake is in flight, threads are queued with HAS_PARKED clear. */
    if (!park_mutex_unlock_slow(mutex, true))
        park_misuse("park_mutex_unlock_fair", "the mutex is not locked", mutex);
}

PARK_INLINE void park_mutex_run(park_mutex *mutex, void (*function)(void *arg), void *arg)
{
    PARK_ANNOTATE(will_lock, mutex);
    if (PARK_UNLIKELY(!park_mutex_lock_fast(mutex))) {
        park_mutex_run_slow(mutex, function, arg);
        return;
    }
    PARK_ANNOTATE(locked, mutex);
    function(arg);
    park_mutex_unlock(mutex);
}

PARK_INLINE bool park_mutex_is_locked(const park_mutex *mutex)
{
    return PARK_LOAD(&mutex->state, PARK_RELAXED) != 0;
}

#endif

PARK_END_DECLS

#endif
