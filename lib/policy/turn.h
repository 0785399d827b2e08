/* Fairness for locks and permits, which running threads may barge ahead of queued ones.
 *
 * A release only wakes a waiter, which must then compete. Its turn begins when it first loses, and
 * once the turn is up a release offers it the lock. A lock on offer lies idle, so turns also space
 * the offers out, and no convoy forms. A thread that has not run since its wake gets none.
 *
 * An offer lapses if it lies unclaimed, and the waiter's next one stands twice as long. That
 * happens only once, or a thread of low priority would stall the others. But where a waiter has no
 * other way in, it goes on: a slow one then gets the lock in the end, and a stopped one keeps it
 * idle no longer than it has already waited. */
#ifndef PARK_LIB_POLICY_TURN_H
#define PARK_LIB_POLICY_TURN_H

#include "backend.h"
#include "tuning.h"

/* All zero has not begun. */
struct park_turn {
    int64_t began;
    int64_t offered;
    int64_t looked_at; /* when a contender last looked at its offer */
    uint16_t tries;    /* that have looked since the clock last moved */
    uint8_t lapses;
    bool begun;
    bool patient; /* its grace period keeps doubling */
};

/* A turn that has already begun goes on. */
static inline void park_turn_begin(struct park_turn *turn)
{
    if (!turn->begun)
        turn->began = park_backend_now();
    turn->begun = true;
}

/* Unsigned, so that a clock which was set back ends the turn too. */
static inline bool park_turn_is_up(const struct park_turn *turn)
{
    return turn->begun && (uint64_t)(park_backend_now() - turn->began) >= PARK_TURN_NS;
}

static inline void park_turn_offer(struct park_turn *turn)
{
    turn->offered = park_backend_now();
    turn->looked_at = turn->offered;
    turn->tries = 0;
}

static inline int64_t park_turn_grace(const struct park_turn *turn)
{
    return (int64_t)PARK_GRACE_NS << (turn->patient ? turn->lapses : turn->lapses != 0);
}

static inline bool park_turn_is_overdue(const struct park_turn *turn, int64_t now)
{
    return (uint64_t)(now - turn->offered) >= (uint64_t)park_turn_grace(turn);
}

/* If it returns true, the caller takes the offer back. If the clock stands still, a caller that has
 * slept gives no more grace. Tries are counted instead, since many fit in one tick of a clock. */
static inline bool park_turn_let_lapse(struct park_turn *turn, bool slept)
{
    int64_t now = park_backend_now();
    bool still = now == turn->looked_at;
    turn->tries = still ? (uint16_t)(turn->tries + 1) : 0;
    bool lapsed =
        (still && slept) || turn->tries >> turn->lapses != 0 || park_turn_is_overdue(turn, now);
    turn->looked_at = now;
    if (lapsed && turn->lapses < PARK_MAX_LAPSES)
        turn->lapses++;
    return lapsed;
}

#endif
