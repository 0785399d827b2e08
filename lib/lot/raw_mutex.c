#include "backend.h"
#include "parker.h"
#include "observer.h"
#include "queue.h"
#include "runtime.h"
#include "policy/spin.h"

#include <park/raw_mutex.h>

enum {
    LOCKED = PARK_RAW_MUTEX_LOCKED,
    GENERATION_STEP = 2,
    GENERATION_MASK = 0xfe,
    NODE_ALIGNMENT = 0x100
};

/* Waiters push at the newest end, and owners wake from the oldest. Once a node is pushed, only the
 * owner of the mutex touches its links. */
struct node {
    _Alignas(NODE_ALIGNMENT) struct node *older;
    struct node *newer;
    struct node *oldest; /* right in the newest node that has it set */
    struct park_bell bell;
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

/* Visits only the nodes pushed since the last call. */
static struct node *oldest_node(struct node *newest)
{
    struct node *node = newest;
    for (; !node->oldest; node = node->older)
        node->older->newer = node;
    newest->oldest = node->oldest;
    return node->oldest;
}

static bool lock_if_free(park_raw_mutex *mutex)
{
    return park_raw_mutex_lock_fast(mutex, PARK_LOAD(&mutex->state, PARK_RELAXED));
}

static bool spin_to_lock(park_raw_mutex *mutex)
{
    struct park_spin spin;
    bool locked = lock_if_free(mutex);
    if (locked)
        return true;
    /* Timed calls and unlocks wait here too, for a bucket. */
    park_spin_begin(&spin, mutex, PARK_SPIN_FOR_LOCK, PARK_SPIN_NO_YIELD);
    while (!locked && park_spin_again(&spin))
        locked = lock_if_free(mutex);
    park_spin_end(&spin, locked);
    return locked;
}

static void sleep_while_locked(park_raw_mutex *mutex)
{
    struct node self;
    park_bell_reset(&self.bell);
    uintptr_t state = PARK_LOAD(&mutex->state, PARK_RELAXED);
    while (state & LOCKED) {
        self.older = newest_node(state);
        self.oldest = self.older ? NULL : &self;
        if (PARK_CAS(&mutex->state, &state, (uintptr_t)&self | generation() | LOCKED,
                     PARK_RELEASE)) {
            park_bell_wait(&self.bell, PARK_NEVER, false);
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
    struct node *oldest;
    for (;;) {
        /* Acquire: the links of the nodes that were pushed. */
        uintptr_t state = PARK_LOAD(&mutex->state, PARK_ACQUIRE);
        if (!(state & LOCKED))
            park_misuse("park_raw_mutex_unlock", "the mutex is not locked", mutex);
        struct node *newest = newest_node(state);
        oldest = newest ? oldest_node(newest) : NULL;
        if (oldest != newest) {
            newest->oldest = oldest->newer;
            PARK_FETCH_SUB(&mutex->state, LOCKED, PARK_RELEASE);
            break;
        }
        if (PARK_CAS(&mutex->state, &state, 0, PARK_RELEASE))
            break;
    }
    /* The mutex may be gone. The node is not: its thread waits for this ring, whatever happens. */
    if (oldest)
        park_bell_ring(&oldest->bell);
}
