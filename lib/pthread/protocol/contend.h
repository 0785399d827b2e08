/* How a thread waits for a mutex or an rwlock: it spins, sleeps, and competes again when it is
 * woken. One that keeps losing asks for a hand-off. */
#ifndef PRELOAD_PROTOCOL_CONTEND_H
#define PRELOAD_PROTOCOL_CONTEND_H

#include "sleep.h"

#include "policy/tuning.h"

/* A lock's `offer` word
 *
 *   NO_OFFER
 *   REQUESTED  a starved waiter sleeps with ROLE_STARVED
 *   OFFERED    a release has been made for that waiter, and other lock calls stand back
 *   ONE_LAPSE  with either of those, for each offer that the waiter was too slow to use. Each
 *              doubles the grace period.
 *   OFFER_TIME with OFFERED, those bits of the time of that release, when the grace period began
 *
 * An offered lock is simply free, so no exclusion and no wake depends on this word. Try calls and
 * glibc's own code ignore it. The waiter clears it when it has run, and once the grace period is
 * over any contender does so in its place. The releasing thread cannot, even if its wake finds
 * nobody, because by then the lock may have been destroyed. */
enum {
    NO_OFFER,
    REQUESTED,
    OFFERED,
    ONE_LAPSE = 4
};

#define OFFER_TIME (~UINT32_C(63))

static inline bool preload_is_offered(const uint32_t *offer)
{
    return PARK_LOAD(offer, PARK_RELAXED) & OFFERED;
}

/* Just before a release that has waiters. Returns whether it is for a starved one. */
static inline bool preload_make_offer(uint32_t *offer)
{
    uint32_t seen = PARK_LOAD(offer, PARK_RELAXED);
    if (!(seen & REQUESTED))
        return seen & OFFERED;
    uint32_t time = (uint32_t)preload_now() & OFFER_TIME;
    return PARK_CAS(offer, &seen, seen - REQUESTED + OFFERED + time, PARK_RELAXED);
}

/* After that release: wakes the starved sleeper, or else one with ROLE_EXCLUSIVE. Returns whether
 * there was one. */
bool preload_wake_successor(const uint32_t *word, bool offered);

enum preload_attempt {
    ATTEMPT_TAKEN,
    ATTEMPT_LOST_RACE,
    ATTEMPT_BUSY
};

/* When a waiter asks for a hand-off. */
enum preload_claim {
    CLAIM_WHEN_STARVED,
    CLAIM_AT_ONCE,
    CLAIM_NEVER
};

/* A release clears the lock's marks of sleepers, and may wake just one of them, so that no other is
 * woken while that one competes. It is then `designated`: it puts the marks back, whether it takes
 * the lock or sleeps again. */
struct preload_contender {
    void *lock;           /* for the two functions */
    const uint32_t *word; /* on which it sleeps */
    uint32_t *offer;
    uint32_t role;
    enum preload_claim claim;
    uint32_t max_lapses; /* that it heeds. A timed call heeds none, so as not to return late. */
    unsigned streak;     /* for park_spin_stand_aside */
    bool backs_off; /* from its first collision, and not only from a race lost while spinning */

    /* One try. */
    enum preload_attempt (*take)(void *lock, bool designated);

    /* Marks the lock as having such a sleeper, and gives the value of `word` to sleep on. Returns
     * false if it must be tried again first. */
    bool (*mark)(void *lock, bool designated, uint32_t *expected);
};

/* Returns false on a timeout. While it sleeps, the thread owes the lock nothing, so it may be
 * stopped, cancelled or taken away by longjmp. */
bool preload_contend(const struct preload_contender *contender, struct preload_timeout timeout);

#endif
