/* The spin lock that guards queues. It is held for a few steps and never across a block.
 *
 * The order, outermost first:
 *
 *   tokens (token.h)
 *   park bucket, then ring, then process
 *   endpoint, then a server's thread
 *   interrupt line or endpoint, then notification
 *   the port's scheduler
 */
#ifndef CAPOS_CORE_LOCK_H
#define CAPOS_CORE_LOCK_H

#include "port.h"

/* All zero is unlocked. */
struct capos_lock {
    uint32_t held;
};

__attribute__((noinline, cold, unused)) static void capos_lock_contended(struct capos_lock *lock)
{
    unsigned round = 0;
    do {
        while (__atomic_load_n(&lock->held, __ATOMIC_RELAXED))
            capos_port_relax(round++);
    } while (__atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE));
}

__attribute__((always_inline)) static inline void capos_lock(struct capos_lock *lock)
{
    if (__builtin_expect(__atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE) != 0, 0))
        capos_lock_contended(lock);
}

static inline void capos_unlock(struct capos_lock *lock)
{
    __atomic_store_n(&lock->held, 0, __ATOMIC_RELEASE);
}

#endif
