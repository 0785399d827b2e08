/* park_sem: a counting semaphore of four bytes. All zero has no permits.
 *
 *     static park_sem connections = PARK_SEM_INIT(8);
 *
 * A running thread may take a permit ahead of sleeping ones, but a waiter that has been passed over
 * for 1 ms is handed one directly. Unlike sem_post, park_sem_post must not be called from a signal
 * handler. The last waiter may free the semaphore as soon as its wait returns. */
#ifndef PARK_SEM_H
#define PARK_SEM_H

#include <park/detail/runtime.h>
#include <park/wait.h>

PARK_BEGIN_DECLS

/* park_sem.state
 *
 *   bits 0..30  the number of permits
 *   bit 31      HAS_PARKED: a post must visit the lot
 *
 * HAS_PARKED comes and goes only under the bucket lock, together with the queue. A thread joins the
 * queue only while there is no permit, and every later permit wakes one thread, unless the permits
 * have all been taken by then. */
typedef struct park_sem {
    uint32_t state;
} park_sem;

#define PARK_SEM_HAS_PARKED 0x80000000U

/* The most permits that a semaphore can hold. */
#define PARK_SEM_MAX 0x7fffffffU

/* A static initialiser, for at most PARK_SEM_MAX permits. */
/* clang-format off */
#define PARK_SEM_INIT(permits) {(permits)}
/* clang-format on */

/* Sets the permits of a semaphore that is not in use. Aborts above PARK_SEM_MAX. */
PARK_INLINE void park_sem_init(park_sem *sem, uint32_t permits);

/* Adds a permit. Aborts if there are PARK_SEM_MAX already. */
PARK_INLINE void park_sem_post(park_sem *sem);

/* Adds `count` permits in one step, and wakes as many threads. Aborts above PARK_SEM_MAX. */
PARK_INLINE void park_sem_post_many(park_sem *sem, uint32_t count);

/* Take a permit. The try form never waits for one. */
PARK_INLINE void park_sem_wait(park_sem *sem);
PARK_INLINE PARK_MUST_CHECK bool park_sem_trywait(park_sem *sem);
PARK_INLINE park_status park_sem_wait_timed(park_sem *sem, park_deadline deadline,
                                            park_flags flags);

/* The permits at this instant. It orders nothing. */
PARK_INLINE uint32_t park_sem_value(const park_sem *sem);

#ifdef PARK_DEFINE_INLINES

PARK_API void park_sem_post_slow(park_sem *sem);
PARK_API void park_sem_post_many_slow(park_sem *sem, uint32_t count);
PARK_API park_status park_sem_wait_slow(park_sem *sem, park_deadline deadline, park_flags flags);

PARK_INLINE void park_sem_init(park_sem *sem, uint32_t permits)
{
    if (permits > PARK_SEM_MAX)
        park_misuse("park_sem_init", "more permits than PARK_SEM_MAX", sem);
    sem->state = permits;
}

PARK_INLINE void park_sem_post(park_sem *sem)
{
    uint32_t state = PARK_LOAD(&sem->state, PARK_RELAXED);
    PARK_ANNOTATE(release, sem);
    while (PARK_LIKELY(state < PARK_SEM_MAX)) {
        if (PARK_CAS(&sem->state, &state, state + 1, PARK_RELEASE))
            return;
    }
    park_sem_post_slow(sem);
}

PARK_INLINE void park_sem_post_many(park_sem *sem, uint32_t count)
{
    if (count == 0)
        return;
    uint32_t state = PARK_LOAD(&sem->state, PARK_RELAXED);
    PARK_ANNOTATE(release, sem);
    while (PARK_LIKELY(state < PARK_SEM_MAX && count <= PARK_SEM_MAX - state)) {
        if (PARK_CAS(&sem->state, &state, state + count, PARK_RELEASE))
            return;
    }
    park_sem_post_many_slow(sem, count);
}

static inline bool park_sem_take_fast(park_sem *sem)
{
    uint32_t state = PARK_LOAD(&sem->state, PARK_RELAXED);
    while (state & PARK_SEM_MAX) {
        if (PARK_CAS(&sem->state, &state, state - 1, PARK_ACQUIRE))
            return true;
    }
    return false;
}

PARK_INLINE bool park_sem_trywait(park_sem *sem)
{
    if (!park_sem_take_fast(sem)) {
        park_offer_reclaim(sem);
        return false;
    }
    PARK_ANNOTATE(acquire, sem);
    return true;
}

PARK_INLINE park_status park_sem_wait_timed(park_sem *sem, park_deadline deadline, park_flags flags)
{
    park_status status =
        park_sem_take_fast(sem) ? PARK_OK : park_sem_wait_slow(sem, deadline, flags);
    if (status == PARK_OK)
        PARK_ANNOTATE(acquire, sem);
    return status;
}

PARK_INLINE void park_sem_wait(park_sem *sem)
{
    park_sem_wait_timed(sem, PARK_FOREVER, 0);
}

PARK_INLINE uint32_t park_sem_value(const park_sem *sem)
{
    return PARK_LOAD(&sem->state, PARK_RELAXED) & PARK_SEM_MAX;
}

#endif

PARK_END_DECLS

#endif
