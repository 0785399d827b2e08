/* The lock of a pthread_rwlock_t. glibc's protocol gives the lock to threads that are still asleep,
 * so one that is stopped keeps it from all others. Here only a running thread takes it. */
#ifndef PRELOAD_PROTOCOL_RWLOCK_H
#define PRELOAD_PROTOCOL_RWLOCK_H

#include "contend.h"

/* preload_rwlock.state
 *
 *   0                free
 *   WRITE_LOCKED     a writer holds it
 *   n * ONE_READER   n readers do; any thread may release for one of them
 *   WRITERS_ASLEEP   with either of those: when it is cleared, one sleeping writer or a starved
 *                    reader must be woken, and is then designated
 *   READERS_ASLEEP   with either of those: when it is cleared, all sleeping readers must be woken
 *   READERS_BEHIND   the same for readers that wait behind writers, unless a writer is designated
 *
 * The last release clears the whole state. Waiters sleep on its low half, which readers that come
 * and go leave alone, and only while their mark is in it. */
enum {
    WRITE_LOCKED = 1,
    READERS_ASLEEP = 2,
    WRITERS_ASLEEP = 4,
    READERS_BEHIND = 8,
    ANY_ASLEEP = READERS_ASLEEP | WRITERS_ASLEEP | READERS_BEHIND
};

#define ONE_READER (UINT64_C(1) << 32)

#define TOO_MANY_READERS (ONE_READER << 31)

struct preload_rwlock {
    uint64_t state;
    uint32_t offer;
};

/* With `behind_writers`, a reader also waits for a writer that does not hold the lock yet. Every
 * call on a lock must agree on it. */
static inline uint64_t preload_rwlock_obstacles(bool behind_writers)
{
    return behind_writers ? WRITE_LOCKED | WRITERS_ASLEEP : WRITE_LOCKED;
}

static inline enum preload_attempt preload_rwlock_try(uint64_t *word, uint64_t obstacles,
                                                      uint64_t hold, uint32_t marks)
{
    uint64_t state = PARK_LOAD(word, PARK_RELAXED);
    if (state & (obstacles | TOO_MANY_READERS))
        return ATTEMPT_BUSY;
    return PARK_CAS(word, &state, (state + hold) | marks, PARK_ACQUIRE) ? ATTEMPT_TAKEN
                                                                        : ATTEMPT_LOST_RACE;
}

static inline enum preload_attempt preload_rwlock_try_read(struct preload_rwlock *rwlock,
                                                           bool behind_writers)
{
    return preload_rwlock_try(&rwlock->state, preload_rwlock_obstacles(behind_writers), ONE_READER,
                              0);
}

static inline bool preload_rwlock_try_write(struct preload_rwlock *rwlock)
{
    uint64_t unlocked = 0;
    return PARK_CAS(&rwlock->state, &unlocked, WRITE_LOCKED, PARK_ACQUIRE);
}

/* If one of these fails, the caller goes on to its slow form. */
static inline bool preload_rwlock_read_fast(struct preload_rwlock *rwlock, bool behind_writers)
{
    return !preload_is_offered(&rwlock->offer) &&
           preload_rwlock_try_read(rwlock, behind_writers) == ATTEMPT_TAKEN;
}

static inline bool preload_rwlock_write_fast(struct preload_rwlock *rwlock)
{
    return !preload_is_offered(&rwlock->offer) && preload_rwlock_try_write(rwlock);
}

/* These return false on a timeout. */
bool preload_rwlock_read_slow(struct preload_rwlock *rwlock, bool behind_writers,
                              struct preload_timeout timeout);
bool preload_rwlock_write_slow(struct preload_rwlock *rwlock, bool behind_writers,
                               struct preload_timeout timeout);

bool preload_rwlock_release_slow(struct preload_rwlock *rwlock, uint64_t state);

/* For a reader or the writer, with a `state` that it has just read. Returns false if it is free. */
static inline bool preload_rwlock_release(struct preload_rwlock *rwlock, uint64_t state)
{
    uint64_t own = state & WRITE_LOCKED ? WRITE_LOCKED : ONE_READER;
    if (PARK_LIKELY(state != 0 && !(state & ANY_ASLEEP) &&
                    PARK_CAS(&rwlock->state, &state, state - own, PARK_RELEASE)))
        return true;
    return preload_rwlock_release_slow(rwlock, state);
}

#endif
