/* park_raw_mutex: a lock of one word that does not use the parking lot. All zero is unlocked.
 *
 * It guards the lot's own buckets. It has no timeout, no hand-off and no hooks, and an unlock wakes
 * all of its sleepers. So prefer park_mutex unless you must stay out of the lot. */
#ifndef PARK_RAW_MUTEX_H
#define PARK_RAW_MUTEX_H

#include <park/detail/runtime.h>

PARK_BEGIN_DECLS

/* park_raw_mutex.state
 *
 *   bit 0      LOCKED
 *   bits 1..7  the fork generation of the list; a list from another one is dead, and reads as empty
 *   the rest   the newest waiter's node, on that thread's stack; null if nobody waits
 *
 * A waiter pushes its node only while LOCKED is set, so the owner's unlock sees it. That takes the
 * whole list, and a waiter stays until it is told that its node is out. */
typedef struct PARK_LOCKABLE park_raw_mutex {
    uintptr_t state;
} park_raw_mutex;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_RAW_MUTEX_INIT {0}
/* clang-format on */

enum {
    PARK_RAW_MUTEX_LOCKED = 1
};

/* Waits until it is free, and locks it. */
PARK_INLINE void park_raw_mutex_lock(park_raw_mutex *mutex) PARK_LOCKS(mutex);

/* Locks it if it is free. Never yields or sleeps. */
PARK_INLINE PARK_MUST_CHECK bool park_raw_mutex_trylock(park_raw_mutex *mutex)
    PARK_LOCKS_IF(true, mutex);

/* Aborts if the mutex is not locked. */
PARK_INLINE void park_raw_mutex_unlock(park_raw_mutex *mutex) PARK_UNLOCKS(mutex);

#ifdef PARK_DEFINE_INLINES

PARK_API void park_raw_mutex_lock_slow(park_raw_mutex *mutex);
PARK_API void park_raw_mutex_unlock_slow(park_raw_mutex *mutex);

static inline bool park_raw_mutex_lock_fast(park_raw_mutex *mutex, uintptr_t state)
{
    while (!(state & PARK_RAW_MUTEX_LOCKED)) {
        if (PARK_CAS(&mutex->state, &state, state | PARK_RAW_MUTEX_LOCKED, PARK_ACQUIRE))
            return true;
    }
    return false;
}

PARK_INLINE void park_raw_mutex_lock(park_raw_mutex *mutex)
{
    PARK_ANNOTATE(will_lock, mutex);
    if (PARK_UNLIKELY(!park_raw_mutex_lock_fast(mutex, 0)))
        park_raw_mutex_lock_slow(mutex);
    PARK_ANNOTATE(locked, mutex);
}

PARK_INLINE bool park_raw_mutex_trylock(park_raw_mutex *mutex)
{
    if (!park_raw_mutex_lock_fast(mutex, 0))
        return false;
    PARK_ANNOTATE(try_locked, mutex);
    return true;
}

PARK_INLINE void park_raw_mutex_unlock(park_raw_mutex *mutex)
{
    uintptr_t locked = PARK_RAW_MUTEX_LOCKED;
    PARK_ANNOTATE(unlocking, mutex);
    if (PARK_UNLIKELY(!PARK_CAS(&mutex->state, &locked, 0, PARK_RELEASE)))
        park_raw_mutex_unlock_slow(mutex);
}

#endif

PARK_END_DECLS

#endif
