/* Models of spin locks. */
#include "locks.h"

#include <park/detail/atomic.h>

/* The back-off of folly's MicroSpinLock: after so many pauses, it sleeps between looks. */
enum {
    PAUSES = 4000,
    SLEEP_NS = 500000
};

static void lock_within(uint32_t *word, double patience)
{
    double deadline = sim_now() + patience;
    while (PARK_SWAP(word, 1, PARK_ACQUIRE) != 0) {
        uint32_t unwatched = 0;
        while (!sim_spin_while(word, 1, deadline))
            sim_futex_wait(&unwatched, 0, SLEEP_NS);
    }
}

static void spin_lock(void *mutex)
{
    lock_within(mutex, PAUSES * sim.pause);
}

static void ttas_lock(void *mutex)
{
    lock_within(mutex, SIM_NEVER);
}

static void unlock(void *mutex)
{
    PARK_STORE((uint32_t *)mutex, 0, PARK_RELEASE);
}

const struct family spin_family = {.name = "spin", .lock = spin_lock, .unlock = unlock};
const struct family ttas_family = {.name = "ttas", .lock = ttas_lock, .unlock = unlock};

/* Mellor-Crummey and Scott's queue lock. The word and the links hold 1 + a thread's index. */
static struct node {
    _Alignas(SIM_LINE) uint32_t next;
    uint32_t waiting;
} nodes[SIM_MAX_THREADS + 1];

static void mcs_lock(void *mutex)
{
    uint32_t own = sim_self() + 1;
    nodes[own] = (struct node){.waiting = 1};
    uint32_t previous = PARK_SWAP((uint32_t *)mutex, own, PARK_ACQ_REL);
    if (previous != 0) {
        PARK_STORE(&nodes[previous].next, own, PARK_RELEASE);
        sim_spin_while(&nodes[own].waiting, 1, SIM_NEVER);
    }
}

static void mcs_unlock(void *mutex)
{
    uint32_t own = sim_self() + 1;
    uint32_t last = own;
    if (PARK_LOAD(&nodes[own].next, PARK_ACQUIRE) == 0 &&
        PARK_CAS((uint32_t *)mutex, &last, 0, PARK_RELEASE))
        return;
    sim_spin_while(&nodes[own].next, 0, SIM_NEVER);
    PARK_STORE(&nodes[nodes[own].next].waiting, 0, PARK_RELEASE);
}

const struct family mcs_family = {.name = "mcs", .lock = mcs_lock, .unlock = mcs_unlock};
