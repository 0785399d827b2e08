#include "contend.h"

#include "policy/spin.h"
#include "policy/tuning.h"

static void end_offer(uint32_t *offer)
{
    if (PARK_SWAP(offer, NO_OFFER, PARK_RELAXED) == OFFERED)
        preload_wake(offer, WAKE_ALL, ROLE_ANY);
}

static void stand_back(uint32_t *offer)
{
    if (preload_is_offered(offer) &&
        preload_sleep_for(offer, OFFERED, PARK_GRACE_NS) == SLEEP_TIMED_OUT)
        end_offer(offer);
}

/* One waiter asks at a time, so the hand-off cannot keep going to another. */
static bool request_offer(uint32_t *offer)
{
    uint32_t none = NO_OFFER;
    return PARK_CAS(offer, &none, REQUESTED, PARK_RELAXED);
}

void preload_wake_successor(const uint32_t *word, bool offered)
{
    if (!offered || !preload_wake(word, 1, ROLE_STARVED))
        preload_wake(word, 1, ROLE_EXCLUSIVE);
}

static bool spin_for(const struct preload_contender *contender, bool designated)
{
    struct park_spin spin;
    enum preload_attempt attempt = ATTEMPT_BUSY;
    park_spin_begin(&spin, contender->lock, PARK_SPIN_FOR_LOCK);
    if (contender->backs_off && !designated)
        park_spin_lost_race(&spin);
    while (attempt != ATTEMPT_TAKEN && park_spin_again(&spin)) {
        attempt = contender->take(contender->lock, designated);
        if (attempt == ATTEMPT_LOST_RACE)
            park_spin_lost_race(&spin);
    }
    park_spin_end(&spin, attempt == ATTEMPT_TAKEN);
    return attempt == ATTEMPT_TAKEN;
}

/* Returns whether it has taken the lock. */
static bool take_or_mark(const struct preload_contender *contender, bool designated,
                         uint32_t *expected)
{
    while (!contender->mark(contender->lock, expected)) {
        if (contender->take(contender->lock, designated) == ATTEMPT_TAKEN)
            return true;
    }
    return false;
}

/* For a waiter that has woken and lost. `since` is 0 before its first loss. */
static bool is_starved(int64_t *since)
{
    int64_t now = preload_now();
    if (*since == 0)
        *since = now;
    return now - *since >= PARK_TURN_NS;
}

bool preload_contend(const struct preload_contender *contender, struct preload_timeout timeout)
{
    enum preload_sleep_end end = SLEEP_CHANGED;
    int64_t passed_over_since = 0;
    bool requested = false;
    while (end != SLEEP_TIMED_OUT) {
        bool woken = end == SLEEP_WOKEN;
        if (!requested)
            stand_back(contender->offer);
        if (woken && contender->take(contender->lock, true) == ATTEMPT_TAKEN)
            break;
        if (spin_for(contender, woken))
            break;

        if (requested)
            end_offer(contender->offer);
        if (requested || contender->preferred || (woken && is_starved(&passed_over_since)))
            requested = request_offer(contender->offer);

        uint32_t expected;
        if (take_or_mark(contender, woken, &expected))
            break;
        /* Readers are all woken anyway, and one must not use up the wake of a writer. */
        bool singled_out = requested && contender->role == ROLE_EXCLUSIVE;
        end = preload_sleep(contender->word, expected,
                            contender->role | (singled_out ? ROLE_STARVED : 0), timeout);
    }
    if (requested)
        end_offer(contender->offer);
    return end != SLEEP_TIMED_OUT;
}
