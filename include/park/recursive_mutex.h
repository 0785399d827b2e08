/* park_recursive_mutex: a mutex that its owner may lock again. All zero is unlocked.
 *
 * Each lock needs an unlock by the same thread. If the owner exits, the mutex stays locked: no
 * later thread is mistaken for it. In a forked child, the thread that forked is still the owner. */
#ifndef PARK_RECURSIVE_MUTEX_H
#define PARK_RECURSIVE_MUTEX_H

#include <park/mutex.h>

PARK_BEGIN_DECLS

/* Only the holder of `mutex` writes the other two fields. Any thread may read `owner`, and finds
 * its own id there only if it wrote it. */
typedef struct PARK_LOCKABLE park_recursive_mutex {
    park_mutex mutex;
    uint32_t reentries; /* locks beyond the first */
    uint64_t owner __attribute__((aligned(8)));
} park_recursive_mutex;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_RECURSIVE_MUTEX_INIT {PARK_MUTEX_INIT, 0, 0}
/* clang-format on */

/* Lock it as the park_mutex calls do, or at once if the calling thread holds it. All three abort if
 * the owner already holds it 2^32 times. */
PARK_INLINE void park_recursive_mutex_lock(park_recursive_mutex *mutex) PARK_LOCKS(mutex);
PARK_INLINE PARK_MUST_CHECK bool park_recursive_mutex_trylock(park_recursive_mutex *mutex)
    PARK_LOCKS_IF(true, mutex);
PARK_INLINE park_status park_recursive_mutex_lock_timed(park_recursive_mutex *mutex,
                                                        park_deadline deadline, park_flags flags)
    PARK_LOCKS_IF(false, mutex);

/* Aborts if the calling thread does not hold the mutex. */
PARK_INLINE void park_recursive_mutex_unlock(park_recursive_mutex *mutex) PARK_UNLOCKS(mutex);

/* Unlocks it once, or returns false if the calling thread does not hold it. */
PARK_INLINE bool park_recursive_mutex_try_unlock(park_recursive_mutex *mutex) PARK_UNLOCKS(mutex);

/* Whether the calling thread holds it. */
PARK_INLINE bool park_recursive_mutex_is_held(const park_recursive_mutex *mutex);

#ifdef PARK_DEFINE_INLINES

PARK_INLINE bool park_recursive_mutex_is_held(const park_recursive_mutex *mutex)
{
    return PARK_LOAD(&mutex->owner, PARK_RELAXED) == park_thread_id();
}

static inline bool park_recursive_mutex_reenter(park_recursive_mutex *mutex, uint64_t self,
                                                const char *function)
{
    if (PARK_LOAD(&mutex->owner, PARK_RELAXED) != self)
        return false;
    if (PARK_UNLIKELY(mutex->reentries == UINT32_MAX))
        park_misuse(function, "the recursion count would overflow", mutex);
    mutex->reentries++;
    return true;
}

PARK_INLINE void park_recursive_mutex_lock(park_recursive_mutex *mutex)
{
    uint64_t self = park_thread_id();
    if (park_recursive_mutex_reenter(mutex, self, "park_recursive_mutex_lock"))
        return;
    PARK_ANNOTATE(enter, mutex);
    park_mutex_lock(&mutex->mutex);
    PARK_ANNOTATE(leave, mutex);
    PARK_STORE(&mutex->owner, self, PARK_RELAXED);
}

PARK_INLINE bool park_recursive_mutex_trylock(park_recursive_mutex *mutex)
{
    uint64_t self = park_thread_id();
    if (park_recursive_mutex_reenter(mutex, self, "park_recursive_mutex_trylock"))
        return true;
    if (!park_mutex_trylock(&mutex->mutex))
        return false;
    PARK_STORE(&mutex->owner, self, PARK_RELAXED);
    return true;
}

PARK_INLINE park_status park_recursive_mutex_lock_timed(park_recursive_mutex *mutex,
                                                        park_deadline deadline, park_flags flags)
{
    uint64_t self = park_thread_id();
    if (park_recursive_mutex_reenter(mutex, self, "park_recursive_mutex_lock_timed"))
        return PARK_OK;
    park_status status = park_mutex_lock_timed(&mutex->mutex, deadline, flags);
    if (status == PARK_OK)
        PARK_STORE(&mutex->owner, self, PARK_RELAXED);
    return status;
}

PARK_INLINE bool park_recursive_mutex_try_unlock(park_recursive_mutex *mutex)
{
    if (PARK_UNLIKELY(!park_recursive_mutex_is_held(mutex)))
        return false;
    if (mutex->reentries != 0) {
        mutex->reentries--;
    } else {
        PARK_STORE(&mutex->owner, 0, PARK_RELAXED);
        park_mutex_unlock(&mutex->mutex);
    }
    return true;
}

PARK_INLINE void park_recursive_mutex_unlock(park_recursive_mutex *mutex)
{
    if (!park_recursive_mutex_try_unlock(mutex))
        park_misuse("park_recursive_mutex_unlock", "the calling thread does not hold the mutex",
                    mutex);
}

#endif

PARK_END_DECLS

#endif
