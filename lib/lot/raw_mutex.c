#include "observer.h"
#include "parker.h"
#include "policy/spin.h"
#include "queue.h"
#include "runtime.h"

#include <park/raw_mutex.h>

enum {
    LOCKED = PARK_RAW_MUTEX_LOCKED,
    GENERATION_STEP = 2,
    GENERATION_MASK = 0xfe,
    NODE_ALIGNMENT = 0x100
};

struct node {
    _Alignas(NODE_ALIGNMENT) struct node *older;
    struct park_parker parker;
};

static uintptr_t generation(void)
{
    return (park_fork_generation * GENERATION_STEP) & GENERATION_MASK;
}

static struct node *newest_node(uintptr_t state)
{
    if ((state & GENERATION_MASK) != generation())
        return NULL;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the word is a tagged pointer. */
    return (struct node *)(state & ~(uintptr_t)(NODE_ALIGNMENT - 1));
}

/* A lost race shows that other CPUs are after the lock. From then on, a bucket's contender doubles
 * its guess of their number at each look, since looks slow the holder. The application's sections
 * may be long, so there it would spin in vain. */
static bool spin_to_lock(park_raw_mutex *mutex)
{
    struct park_spin spin;
    bool locked = false;
    unsigned crowd = 0;
    park_spin_begin(&spin, mutex, PARK_SPIN_FOR_STEP);
    do {
        if (!park_spin_may_look(&spin, crowd))
            continue;
        uintptr_t state = PARK_LOAD(&mutex->state, PARK_RELAXED);
        locked = park_raw_mutex_lock_fast(mutex, state);
        if ((crowd != 0 || !(state & LOCKED)) && park_is_in_bucket(mutex))
            crowd = 2 * crowd + 1;
    } while (!locked && park_spin_again(&spin));
    return park_spin_end(&spin, locked);
}

static void sleep_while_locked(park_raw_mutex *mutex)
{
    struct node self;
    park_parker_reset(&self.parker);
    uintptr_t state = PARK_LOAD(&mutex->state, PARK_RELAXED);
    while (state & LOCKED) {
        self.older = newest_node(state);
        if (PARK_CAS(&mutex->state, &state, (uintptr_t)&self | generation() | LOCKED,
                     PARK_RELEASE)) {
            park_parker_await(&self.parker);
            return;
        }
    }
}

void park_raw_mutex_lock_slow(park_raw_mutex *mutex)
{
    PARK_OBSERVE_WAIT_IF(!park_is_in_bucket(mutex), mutex, PARK_WAIT_RAW_MUTEX, false);
    while (!spin_to_lock(mutex))
        sleep_while_locked(mutex);
}

void park_raw_mutex_unlock_slow(park_raw_mutex *mutex)
{
    if (!park_is_in_bucket(mutex))
        PARK_OBSERVE_WAKE(mutex, PARK_WAIT_RAW_MUTEX);
    /* Acquire: the links of the nodes. */
    uintptr_t state = PARK_SWAP(&mutex->state, 0, PARK_ACQ_REL);
    if (!(state & LOCKED))
        park_misuse("park_raw_mutex_unlock", "the mutex is not locked", mutex);
    /* The mutex may be gone. A node is not, until it is unparked. */
    for (struct node *node = newest_node(state); node;) {
        struct node *older = node->older;
        park_parker_unpark(&node->parker);
        node = older;
    }
}
