/* park_cond: a condition variable of one byte. All zero is ready to use.
 *
 *     park_mutex_lock(&lock);                  park_mutex_lock(&lock);
 *     while (queue_is_empty())                 queue_push(item);
 *         park_cond_wait(&filled, &lock);      park_mutex_unlock(&lock);
 *                                              park_cond_signal(&filled);
 *
 * A wait never ends without cause, and a signal goes to the thread that has waited longest. Still
 * test the condition in a loop: another thread can take the lock first. The variable may be freed
 * as soon as no thread waits on it, so straight after a broadcast. */
#ifndef PARK_COND_H
#define PARK_COND_H

#include <park/annotations.h>
#include <park/mutex.h>

PARK_BEGIN_DECLS

/* park_cond.has_parked is 1 while the queue is not empty, and is written under the bucket lock.
 * A waiter sets it before it releases the caller's lock, so a thread that changes the condition
 * under that lock sees it. */
typedef struct park_cond {
    uint8_t has_parked;
} park_cond;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_COND_INIT {0}
/* clang-format on */

/* Unlocks `mutex`, waits for a signal, and locks it again. Aborts if it is not locked. */
PARK_API void park_cond_wait(park_cond *cond, park_mutex *mutex) PARK_REQUIRES(mutex);

/* The mutex is locked again whatever the result. A call that consumes a signal returns PARK_OK.
 * With PARK_DETACH, `mutex` may be one that the innermost critical section holds. */
PARK_API park_status park_cond_wait_timed(park_cond *cond, park_mutex *mutex,
                                          park_deadline deadline, park_flags flags)
    PARK_REQUIRES(mutex);

/* The same with any lock: it calls `unlock(lock)` once, waits, and calls `relock(lock)` once. */
PARK_API park_status park_cond_wait_with(park_cond *cond, void (*unlock)(void *lock),
                                         void (*relock)(void *lock), void *lock,
                                         park_deadline deadline, park_flags flags);

/* Wake one waiter, or all. The caller need not hold the lock. */
PARK_INLINE void park_cond_signal(park_cond *cond);
PARK_INLINE void park_cond_broadcast(park_cond *cond);

#ifdef PARK_DEFINE_INLINES

PARK_API void park_cond_wake_slow(park_cond *cond, bool all);

static inline void park_cond_wake(park_cond *cond, bool all)
{
    /* Acquire: a timed-out waiter may just have written it, and the caller may free it next. */
    if (PARK_LOAD(&cond->has_parked, PARK_ACQUIRE))
        park_cond_wake_slow(cond, all);
}

PARK_INLINE void park_cond_signal(park_cond *cond)
{
    park_cond_wake(cond, false);
}

PARK_INLINE void park_cond_broadcast(park_cond *cond)
{
    park_cond_wake(cond, true);
}

#endif

PARK_END_DECLS

#endif
