/* The runtime's lock, when threads contend for it.
 *
 * A running thread may take the lock ahead of a woken one. A thread that prints in a loop would do
 * so every time, so a waiter that wakes and finds the lock taken becomes its heir. The state stays
 * RUNTIME_PROMISED until that heir holds the lock, so there is one heir at most. */
#include "lock.h"

static void inherit(struct runtime_lock *lock)
{
    while (!__atomic_exchange_n(&lock->handed_over, 0, __ATOMIC_ACQUIRE))
        runtime_sleep(&lock->handed_over, 0);
    /* Others may have gone to sleep on RUNTIME_PROMISED. */
    __atomic_store_n(&lock->state, RUNTIME_CONTENDED, __ATOMIC_RELEASE);
}

void capos_lock_contended(struct runtime_lock *lock)
{
    bool has_slept = false;
    for (;;) {
        uint32_t state = __atomic_load_n(&lock->state, __ATOMIC_RELAXED);
        bool promised = state == RUNTIME_PROMISED || (has_slept && state != RUNTIME_UNLOCKED);
        uint32_t next = promised ? RUNTIME_PROMISED : RUNTIME_CONTENDED;
        if (!__atomic_compare_exchange_n(&lock->state, &state, next, false, __ATOMIC_ACQUIRE,
                                         __ATOMIC_RELAXED))
            continue;
        if (state == RUNTIME_UNLOCKED)
            return;
        if (promised && state != RUNTIME_PROMISED)
            break;
        runtime_sleep(&lock->state, next);
        has_slept = true;
    }
    inherit(lock);
}

void capos_unlock_contended(struct runtime_lock *lock)
{
    uint32_t contended = RUNTIME_CONTENDED;
    if (__atomic_compare_exchange_n(&lock->state, &contended, RUNTIME_UNLOCKED, false,
                                    __ATOMIC_RELEASE, __ATOMIC_RELAXED)) {
        runtime_wake(&lock->state);
    } else {
        __atomic_store_n(&lock->handed_over, 1, __ATOMIC_RELEASE);
        runtime_wake(&lock->handed_over);
    }
}
