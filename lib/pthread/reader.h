/* The readers of a pthread_rwlock_t, which differ from those of a park_rwmutex in two ways:
 *
 *   - By default a reader waits only for a writer that holds the lock, as on glibc, and so may lock
 *     again. Such a reader is queued only while WRITE_LOCKED is set, and whoever clears that wakes
 *     all readers. One that joins others past a parked writer just becomes the last to leave.
 *   - They never bias the lock. A slot belongs to a thread, and on glibc a program may release a
 *     read lock on another thread, or initialise the lock anew while it holds one. */
#ifndef PRELOAD_READER_H
#define PRELOAD_READER_H

#include "layout.h"
#include "wait.h"

#include "observer.h"
#include "primitives/rwmutex.h"

/* The bits of the word that keep a reader out. */
static inline uintptr_t obstacles(const pthread_rwlock_t *rwlock)
{
    return rwlock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP
               ? WRITE_LOCKED | HAS_PARKED
               : WRITE_LOCKED;
}

enum outcome {
    GOT_IN,
    LOST_RACE,
    KEPT_OUT
};

/* The count has 61 bits, so it cannot overflow. */
static inline enum outcome try_read_once(pthread_rwlock_t *rwlock)
{
    park_rwmutex *word = preload_rwlock_word(rwlock);
    uintptr_t state = PARK_LOAD(&word->state, PARK_RELAXED);
    if (state & obstacles(rwlock))
        return KEPT_OUT;
    if (!PARK_CAS(&word->state, &state, state + READER, PARK_ACQUIRE))
        return LOST_RACE;
    PARK_OBSERVE_HOLD(rwlock, PARK_WAIT_READ);
    return GOT_IN;
}

static inline bool try_read(pthread_rwlock_t *rwlock)
{
    enum outcome outcome = LOST_RACE;
    while (outcome == LOST_RACE)
        outcome = try_read_once(rwlock);
    return outcome == GOT_IN;
}

/* Returns false if the wait has timed out. */
bool preload_wait_to_read(void *rwlock, const struct preload_wait *wait);

/* For a reader or writer that has collided with another: naps, and returns true, if that pays. */
bool preload_stood_aside(const pthread_rwlock_t *rwlock, const struct preload_wait *wait);

#endif
