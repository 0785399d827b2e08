#include "contend.h"

#include "policy/spin.h"

static void end_offer(uint32_t *offer)
{
    if (PARK_SWAP(offer, NO_OFFER, PARK_RELAXED) & OFFERED)
        preload_wake(offer, WAKE_ALL, ROLE_ANY);
}

static void stand_back(uint32_t *offer, uint32_t max_lapses)
{
    uint32_t seen = PARK_LOAD(offer, PARK_RELAXED);
    if (!(seen & OFFERED))
        return;
    uint32_t lapses = (seen & ~OFFER_TIME) / ONE_LAPSE;
    int64_t grace = (int64_t)PARK_GRACE_NS << (lapses < max_lapses ? lapses : max_lapses);
    grace -= (uint32_t)preload_now() - (seen & OFFER_TIME);
    if (grace <= 0 || preload_sleep_for(offer, seen, grace) == SLEEP_TIMED_OUT)
        end_offer(offer);
}

/* One waiter asks at a time, so the hand-off cannot keep going to another. */
static bool request_offer(uint32_t *offer, uint32_t lapses)
{
    uint32_t none = NO_OFFER;
    return PARK_CAS(offer, &none, REQUESTED + lapses * ONE_LAPSE, PARK_RELAXED);
}

bool preload_wake_successor(const uint32_t *word, bool offered)
{
    if (offered && preload_wake(word, 1, ROLE_STARVED))
        return true;
    return preload_wake(word, 1, ROLE_EXCLUSIVE);
}

/* Why a waiter competes for the lock. */
enum round {
    ROUND_FIRST,
    ROUND_WOKEN,
    ROUND_SLEEP_FAILED, /* a release has cleared its mark, and made a system call for it in vain */
    ROUND_OFFERED       /* the same after its request, so others may be standing back for it */
};

static bool spin_for(const struct preload_contender *contender, enum round round, bool designated)
{
    if (round == ROUND_WOKEN && contender->take(contender->lock, designated) == ATTEMPT_TAKEN)
        return true;
    struct park_spin spin;
    enum preload_attempt attempt = ATTEMPT_BUSY;
    park_spin_begin(&spin, contender->word, PARK_SPIN_FOR_LOCK);
    if (round == ROUND_SLEEP_FAILED)
        park_spin_stand_aside(&spin, contender->streak);
    if (contender->backs_off && round == ROUND_FIRST)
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
    while (!contender->mark(contender->lock, designated, expected)) {
        if (contender->take(contender->lock, designated) == ATTEMPT_TAKEN)
            return true;
    }
    return false;
}

/* For a waiter that has lost after a sleep, even a failed one. `since` is 0 before its first loss.
 * The clock of policy/turn.h is of no use here: a wrapper of clock_gettime may lock a mutex. */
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
    enum round round = ROUND_FIRST;
    int64_t passed_over_since = 0;
    uint32_t lapses = 0;
    bool requested = false;
    while (end != SLEEP_TIMED_OUT) {
        bool woken = round == ROUND_WOKEN;
        bool designated = woken && (requested || contender->role == ROLE_EXCLUSIVE);
        /* Other sleepers depend on a designated waiter, so it must not sleep without its marks. */
        if (!requested && !designated)
            stand_back(contender->offer, timeout.time ? 0 : contender->max_lapses);
        if (spin_for(contender, round, designated))
            break;

        if (requested) {
            end_offer(contender->offer);
            lapses += lapses < PARK_MAX_LAPSES;
        }
        if (requested || contender->claim == CLAIM_AT_ONCE ||
            (contender->claim == CLAIM_WHEN_STARVED && round != ROUND_FIRST &&
             is_starved(&passed_over_since)))
            requested = request_offer(contender->offer, lapses);

        uint32_t expected;
        if (take_or_mark(contender, designated, &expected))
            break;
        end = preload_sleep(contender->word, expected,
                            contender->role | (requested ? ROLE_STARVED : 0), timeout);
        round = requested ? ROUND_OFFERED : ROUND_SLEEP_FAILED;
        if (end == SLEEP_WOKEN)
            round = ROUND_WOKEN;
    }
    if (requested)
        end_offer(contender->offer);
    return end != SLEEP_TIMED_OUT;
}
