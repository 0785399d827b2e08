/* The runtime's own lock. It sleeps through the Futex call and uses nothing of libpark, so printf
 * and malloc still work in a program that is testing libpark, or has broken it. */
#ifndef CAPOS_RUNTIME_LOCK_H
#define CAPOS_RUNTIME_LOCK_H

#include "process.h"

struct runtime_lock {
    uint32_t state;
    uint32_t handed_over; /* the heir sleeps on it */
};

enum {
    RUNTIME_UNLOCKED,
    RUNTIME_LOCKED,
    RUNTIME_CONTENDED, /* locked, and the unlock must wake a sleeper */
    RUNTIME_PROMISED   /* locked, and the unlock must hand it to the heir */
};

void capos_lock_contended(struct runtime_lock *lock);
void capos_unlock_contended(struct runtime_lock *lock);

/* May return early. Without a ParkSpace it only yields. */
static inline void runtime_sleep(const uint32_t *word, uint32_t expected)
{
    if (cap_futex(authority(CAP_TYPE_PARK_SPACE), CAP_FUTEX_WAIT, word, expected, 0) < 0)
        cap_yield();
}

static inline void runtime_wake(const uint32_t *word)
{
    cap_futex(authority(CAP_TYPE_PARK_SPACE), CAP_FUTEX_WAKE, word, 1, 0);
}

static inline void runtime_lock(struct runtime_lock *lock)
{
    uint32_t unlocked = RUNTIME_UNLOCKED;
    if (!__atomic_compare_exchange_n(&lock->state, &unlocked, RUNTIME_LOCKED, false,
                                     __ATOMIC_ACQUIRE, __ATOMIC_RELAXED))
        capos_lock_contended(lock);
}

static inline void runtime_unlock(struct runtime_lock *lock)
{
    uint32_t locked = RUNTIME_LOCKED;
    if (!__atomic_compare_exchange_n(&lock->state, &locked, RUNTIME_UNLOCKED, false,
                                     __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        capos_unlock_contended(lock);
}

#endif
