/* The lock of a pthread_mutex_t. It is glibc's own protocol, so glibc's code may use the same
 * mutex at the same time, as its process-shared condition variables do. */
#ifndef PRELOAD_PROTOCOL_MUTEX_H
#define PRELOAD_PROTOCOL_MUTEX_H

#include "contend.h"

/* preload_mutex.word
 *
 *   UNLOCKED
 *   LOCKED     its release wakes nobody
 *   CONTENDED  its release wakes one sleeper
 *
 * A waiter sleeps only while the word reads CONTENDED. One that has been woken makes it so again,
 * whether it gets the lock or goes back to sleep. */
enum {
    UNLOCKED,
    LOCKED,
    CONTENDED
};

struct preload_mutex {
    uint32_t word;
    uint32_t glibc_fields[5];
    uint32_t offer; /* in a link that only robust mutexes use */
};

static inline bool preload_mutex_try(struct preload_mutex *mutex)
{
    uint32_t unlocked = UNLOCKED;
    return PARK_CAS(&mutex->word, &unlocked, LOCKED, PARK_ACQUIRE);
}

/* If this fails, the caller goes on to preload_mutex_take_slow. */
static inline bool preload_mutex_take_fast(struct preload_mutex *mutex)
{
    return !preload_is_offered(&mutex->offer) && preload_mutex_try(mutex);
}

/* Returns false on a timeout. `streak` is for park_spin_stand_aside. */
bool preload_mutex_take_slow(struct preload_mutex *mutex, unsigned streak,
                             struct preload_timeout timeout);

void preload_mutex_release_slow(struct preload_mutex *mutex);

/* Always an atomic read-modify-write, which on x86 is the full barrier that glibc's unlock is. */
static inline void preload_mutex_release(struct preload_mutex *mutex)
{
    uint32_t locked = LOCKED;
    if (PARK_UNLIKELY(!PARK_CAS(&mutex->word, &locked, UNLOCKED, PARK_RELEASE)))
        preload_mutex_release_slow(mutex);
}

#endif
