/* How a thread waits for a mutex or an rwlock: it spins, sleeps, and competes again when it is
 * woken. One that keeps losing asks for a hand-off. */
#ifndef PRELOAD_PROTOCOL_CONTEND_H
#define PRELOAD_PROTOCOL_CONTEND_H

#include "sleep.h"

/* A lock's `offer` word
 *
 *   NO_OFFER
 *   REQUESTED  a starved waiter sleeps with ROLE_STARVED
 *   OFFERED    a release has been made for that waiter, and other lock calls stand back
 *
 * An offered lock is simply free, so no exclusion and no wake depends on this word. Try calls and
 * glibc's own code ignore it. The waiter clears it when it has run, and a thread that has stood
 * back for a grace period does so in its place. The releasing thread cannot, even if its wake finds
 * nobody, because by then the lock may have been destroyed. */
enum {
    NO_OFFER,
    REQUESTED,
    OFFERED
};

static inline bool preload_is_offered(const uint32_t *offer)
{
    return PARK_LOAD(offer, PARK_RELAXED) == OFFERED;
}

/* Just before a release that has waiters. Returns whether it is for a starved one. */
static inline bool preload_make_offer(uint32_t *offer)
{
    uint32_t seen = PARK_LOAD(offer, PARK_RELAXED);
    return seen == REQUESTED ? PARK_CAS(offer, &seen, OFFERED, PARK_RELAXED) : seen == OFFERED;
}

/* After that release: wakes one sleeper with ROLE_EXCLUSIVE. */
void preload_wake_successor(const uint32_t *word, bool offered);

enum preload_attempt {
    ATTEMPT_TAKEN,
    ATTEMPT_LOST_RACE,
    ATTEMPT_BUSY
};

struct preload_contender {
    void *lock;
    const uint32_t *word; /* on which it sleeps */
    uint32_t *offer;
    uint32_t role;
    bool preferred; /* it asks for a hand-off without starving first */
    bool backs_off; /* from its first collision, and not only from a race lost while spinning */

    /* One try. A release clears the lock's mark of sleepers and wakes just one exclusive waiter, so
     * no other is woken while that one competes. It is `designated` to put the mark back. */
    enum preload_attempt (*take)(void *lock, bool designated);

    /* Marks the lock as having such a sleeper, and gives the value of `word` to sleep on. Returns
     * false if it must be tried again first. */
    bool (*mark)(void *lock, uint32_t *expected);
};

/* Returns false on a timeout. While it sleeps, the thread owes the lock nothing, so it may be
 * stopped, cancelled or taken away by longjmp. */
bool preload_contend(const struct preload_contender *contender, struct preload_timeout timeout);

#endif
