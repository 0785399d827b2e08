/* A model of the literal parking-lot mutex, as WebKit and the Rust crate describe it. A contender
 * spins only while nobody is parked. Every unlock that sees the parked bit wakes a waiter, and
 * about twice a millisecond it hands the lock over. Each mutex has a bucket to itself. */
#include "locks.h"

#include <park/detail/atomic.h>

enum {
    LOCKED = 1,
    PARKED = 2,
    PAUSING_SPINS = 3,
    SPINS = 10,
    MOST_UNFAIR_NS = 1000000
};

struct waiter {
    _Alignas(SIM_LINE) uint32_t parked;
    bool handed;
    struct waiter *next;
};

struct mutex {
    uint32_t state;
    _Alignas(SIM_LINE) uint32_t bucket_lock;
    struct waiter *first;
    struct waiter *last;
    double fair_at;
};

static bool spin(unsigned *spins)
{
    if (*spins == SPINS)
        return false;
    if (++*spins > PAUSING_SPINS) {
        sim_yield();
        return true;
    }
    for (unsigned i = 0; i < 1U << *spins; i++)
        sim_pause();
    return true;
}

/* The same spin, before the futex mutex. Its word is 0 when free and 1 when nobody sleeps. */
static void lock_bucket(struct mutex *mutex)
{
    unsigned spins = 0;
    uint32_t seen = 0;
    while (seen != 0 || !PARK_CAS(&mutex->bucket_lock, &seen, 1, PARK_ACQUIRE)) {
        if (seen != 1 || !spin(&spins)) {
            futex_family.lock(&mutex->bucket_lock);
            return;
        }
        seen = PARK_LOAD(&mutex->bucket_lock, PARK_RELAXED);
    }
}

/* Returns whether the lock was handed over. */
static bool park(struct mutex *mutex)
{
    struct waiter waiter = {0};
    lock_bucket(mutex);
    if (PARK_LOAD(&mutex->state, PARK_RELAXED) == (LOCKED | PARKED)) {
        waiter.parked = 1;
        *(mutex->first ? &mutex->last->next : &mutex->first) = &waiter;
        mutex->last = &waiter;
    }
    futex_family.unlock(&mutex->bucket_lock);
    while (PARK_LOAD(&waiter.parked, PARK_ACQUIRE))
        sim_futex_wait(&waiter.parked, 1, SIM_NEVER);
    return waiter.handed;
}

static void lock(void *object)
{
    struct mutex *mutex = object;
    unsigned spins = 0;
    uint32_t state = 0;
    for (;;) {
        if (!(state & LOCKED)) {
            if (PARK_CAS(&mutex->state, &state, state | LOCKED, PARK_ACQUIRE))
                return;
            continue;
        }
        if ((state & PARKED) || !spin(&spins)) {
            if (!(state & PARKED) && !PARK_CAS(&mutex->state, &state, state | PARKED, PARK_RELAXED))
                continue;
            if (park(mutex))
                return;
            spins = 0;
        }
        state = PARK_LOAD(&mutex->state, PARK_RELAXED);
    }
}

static void unlock(void *object)
{
    struct mutex *mutex = object;
    uint32_t state = LOCKED;
    if (PARK_CAS(&mutex->state, &state, 0, PARK_RELEASE))
        return;
    lock_bucket(mutex);
    struct waiter *waiter = mutex->first;
    bool handed = false;
    if (waiter) {
        mutex->first = waiter->next;
        sim_work(sim.clock);
        handed = waiter->handed = sim_now() > mutex->fair_at;
    }
    if (handed)
        mutex->fair_at = sim_now() + sim_random() * MOST_UNFAIR_NS;
    PARK_STORE(&mutex->state, (handed ? LOCKED : 0) | (mutex->first ? PARKED : 0), PARK_RELEASE);
    if (waiter)
        PARK_STORE(&waiter->parked, 0, PARK_RELEASE);
    futex_family.unlock(&mutex->bucket_lock);
    if (waiter)
        sim_futex_wake(&waiter->parked, 1);
}

const struct family parking_lot_family = {.name = "parking-lot", .lock = lock, .unlock = unlock};
