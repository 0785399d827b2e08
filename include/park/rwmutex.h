/* park_rwmutex: one writer or many readers, in one word. All zero is unlocked.
 *
 * A writer that parks behind readers stops new ones, and is offered the lock when the last has
 * left. Behind a crowd of waiters, it does so once it is first in line. So neither side starves,
 * but a thread that may hold a read lock already must use the recursive form: otherwise a writer
 * that arrives in between deadlocks both. A read lock is released by the thread that took it; any
 * thread may release the write lock.
 *
 * To use it in a forked child, hold the write lock across the fork. A read lock is not enough: the
 * child would also inherit the marks of other readers and of waiting writers. */
#ifndef PARK_RWMUTEX_H
#define PARK_RWMUTEX_H

#include <park/detail/runtime.h>
#include <park/wait.h>

PARK_BEGIN_DECLS

/* park_rwmutex.state
 *
 *   bit 0    WRITE_LOCKED
 *   bit 1    HAS_PARKED: no new readers, and whoever leaves last must visit the lot
 *   bits 2+  the number of readers
 *   top bit  BIASED: more readers may hold the lock through slots of their own, without writing
 *            this word. A writer clears it and moves them into the count before it goes on.
 *            The word is never just one reader while another is in a slot.
 *
 * HAS_PARKED is set only while the lock is held, and never together with BIASED. A write unlock
 * wakes all readers and one writer, and clears HAS_PARKED; for many readers it sets BIASED. If more
 * writers are queued, the woken one sets HAS_PARKED again as it locks or parks. */
typedef struct PARK_LOCKABLE park_rwmutex {
    uintptr_t state;
} park_rwmutex;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_RWMUTEX_INIT {0}
/* clang-format on */

enum {
    PARK_RWMUTEX_WRITE_LOCKED = 1,
    PARK_RWMUTEX_HAS_PARKED = 2,
    PARK_RWMUTEX_READER = 4
};

/* The write lock. The try form never waits for a holder. Unlock aborts if it is not held. */
PARK_INLINE void park_rwmutex_lock(park_rwmutex *rw) PARK_LOCKS(rw);
PARK_INLINE PARK_MUST_CHECK bool park_rwmutex_trylock(park_rwmutex *rw) PARK_LOCKS_IF(true, rw);
PARK_INLINE park_status park_rwmutex_lock_timed(park_rwmutex *rw, park_deadline deadline,
                                                park_flags flags) PARK_LOCKS_IF(false, rw);
PARK_INLINE void park_rwmutex_unlock(park_rwmutex *rw) PARK_UNLOCKS(rw);

/* A read lock, likewise. The try form also fails while a parked writer stops new readers. */
PARK_INLINE void park_rwmutex_rlock(park_rwmutex *rw) PARK_RLOCKS(rw);
PARK_INLINE PARK_MUST_CHECK bool park_rwmutex_tryrlock(park_rwmutex *rw) PARK_RLOCKS_IF(true, rw);
PARK_INLINE park_status park_rwmutex_rlock_timed(park_rwmutex *rw, park_deadline deadline,
                                                 park_flags flags) PARK_RLOCKS_IF(false, rw);
PARK_INLINE void park_rwmutex_runlock(park_rwmutex *rw) PARK_RUNLOCKS(rw);

/* A read lock that is safe to take while the thread holds one, of either form. It joins other
 * readers past a parked writer, so writers can starve while such readers overlap. Release each with
 * park_rwmutex_runlock. For a deadline, follow a failed try with park_rwmutex_rlock_timed. */
PARK_INLINE void park_rwmutex_rlock_recursive(park_rwmutex *rw) PARK_RLOCKS(rw);
PARK_INLINE PARK_MUST_CHECK bool park_rwmutex_tryrlock_recursive(park_rwmutex *rw)
    PARK_RLOCKS_IF(true, rw);

/* Turns the write lock into a read lock with no writer in between, and lets waiting readers in. */
PARK_INLINE void park_rwmutex_downgrade(park_rwmutex *rw) PARK_UNLOCKS(rw) PARK_RLOCKS(rw);

#ifdef PARK_DEFINE_INLINES

PARK_API park_status park_rwmutex_lock_slow(park_rwmutex *rw, park_deadline deadline,
                                            park_flags flags);
PARK_API bool park_rwmutex_trylock_slow(park_rwmutex *rw);
PARK_API void park_rwmutex_unlock_slow(park_rwmutex *rw);
PARK_API park_status park_rwmutex_rlock_slow(park_rwmutex *rw, park_deadline deadline,
                                             park_flags flags);
PARK_API bool park_rwmutex_tryrlock_slow(park_rwmutex *rw);
PARK_API bool park_rwmutex_tryrlock_recursive_slow(park_rwmutex *rw);
PARK_API void park_rwmutex_runlock_slow(park_rwmutex *rw);
PARK_API void park_rwmutex_downgrade_slow(park_rwmutex *rw);

static inline bool park_rwmutex_lock_fast(park_rwmutex *rw)
{
    uintptr_t unlocked = 0;
    return PARK_CAS(&rw->state, &unlocked, PARK_RWMUTEX_WRITE_LOCKED, PARK_ACQUIRE);
}

static inline bool park_rwmutex_rlock_fast(park_rwmutex *rw)
{
    /* Even a failed CAS would take the cache line away from the readers of a biased lock. */
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    return state == 0 && PARK_CAS(&rw->state, &state, PARK_RWMUTEX_READER, PARK_ACQUIRE);
}

PARK_INLINE void park_rwmutex_lock(park_rwmutex *rw)
{
    PARK_ANNOTATE(will_lock, rw);
    if (PARK_UNLIKELY(!park_rwmutex_lock_fast(rw)))
        park_rwmutex_lock_slow(rw, PARK_FOREVER, 0);
    PARK_ANNOTATE(write_locked, rw);
}

PARK_INLINE bool park_rwmutex_trylock(park_rwmutex *rw)
{
    if (!park_rwmutex_lock_fast(rw) && !park_rwmutex_trylock_slow(rw))
        return false;
    PARK_ANNOTATE(try_write_locked, rw);
    return true;
}

PARK_INLINE park_status park_rwmutex_lock_timed(park_rwmutex *rw, park_deadline deadline,
                                                park_flags flags)
{
    if (PARK_UNLIKELY(!park_rwmutex_lock_fast(rw))) {
        park_status status = park_rwmutex_lock_slow(rw, deadline, flags);
        if (status != PARK_OK)
            return status;
    }
    PARK_ANNOTATE(try_write_locked, rw);
    return PARK_OK;
}

PARK_INLINE void park_rwmutex_unlock(park_rwmutex *rw)
{
    uintptr_t locked = PARK_RWMUTEX_WRITE_LOCKED;
    PARK_ANNOTATE(unlocking, rw);
    if (PARK_UNLIKELY(!PARK_CAS(&rw->state, &locked, 0, PARK_RELEASE)))
        park_rwmutex_unlock_slow(rw);
}

PARK_INLINE void park_rwmutex_rlock(park_rwmutex *rw)
{
    PARK_ANNOTATE(will_read_lock, rw);
    if (!park_rwmutex_rlock_fast(rw))
        park_rwmutex_rlock_slow(rw, PARK_FOREVER, 0);
    PARK_ANNOTATE(read_locked, rw);
}

PARK_INLINE bool park_rwmutex_tryrlock(park_rwmutex *rw)
{
    if (!park_rwmutex_rlock_fast(rw) && !park_rwmutex_tryrlock_slow(rw))
        return false;
    PARK_ANNOTATE(try_read_locked, rw);
    return true;
}

PARK_INLINE park_status park_rwmutex_rlock_timed(park_rwmutex *rw, park_deadline deadline,
                                                 park_flags flags)
{
    if (!park_rwmutex_rlock_fast(rw)) {
        park_status status = park_rwmutex_rlock_slow(rw, deadline, flags);
        if (status != PARK_OK)
            return status;
    }
    PARK_ANNOTATE(try_read_locked, rw);
    return PARK_OK;
}

PARK_INLINE void park_rwmutex_rlock_recursive(park_rwmutex *rw)
{
    if (!park_rwmutex_rlock_fast(rw) && !park_rwmutex_tryrlock_recursive_slow(rw)) {
        PARK_ANNOTATE(will_read_lock, rw);
        park_rwmutex_rlock_slow(rw, PARK_FOREVER, 0);
    }
    /* As a try: a second read lock has no order with the locks taken since the first. */
    PARK_ANNOTATE(try_read_locked, rw);
}

PARK_INLINE bool park_rwmutex_tryrlock_recursive(park_rwmutex *rw)
{
    if (!park_rwmutex_rlock_fast(rw) && !park_rwmutex_tryrlock_recursive_slow(rw))
        return false;
    PARK_ANNOTATE(try_read_locked, rw);
    return true;
}

PARK_INLINE void park_rwmutex_runlock(park_rwmutex *rw)
{
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    PARK_ANNOTATE(read_unlocking, rw);
    if (state != PARK_RWMUTEX_READER || !PARK_CAS(&rw->state, &state, 0, PARK_RELEASE))
        park_rwmutex_runlock_slow(rw);
}

PARK_INLINE void park_rwmutex_downgrade(park_rwmutex *rw)
{
    uintptr_t locked = PARK_RWMUTEX_WRITE_LOCKED;
    PARK_ANNOTATE(unlocking, rw);
    if (!PARK_CAS(&rw->state, &locked, PARK_RWMUTEX_READER, PARK_RELEASE))
        park_rwmutex_downgrade_slow(rw);
    PARK_ANNOTATE(try_read_locked, rw);
}

#endif

PARK_END_DECLS

#endif
