/* Fairness for locks and permits, which running threads may barge ahead of queued ones.
 *
 * A release only wakes a waiter, which must then compete. Its turn begins when it first loses, and
 * once the turn is up a release offers it the lock. A lock on offer lies idle, so turns also space
 * the offers out, and no convoy forms. A thread that has not run since its wake gets none. */
#ifndef PARK_LIB_POLICY_TURN_H
#define PARK_LIB_POLICY_TURN_H

#include "backend.h"
#include "tuning.h"

/* All zero has not begun. */
struct park_turn {
    int64_t began;
    bool begun;
};

/* A turn that has already begun goes on. */
static inline void park_turn_begin(struct park_turn *turn)
{
    if (!turn->begun)
        *turn = (struct park_turn){park_backend_now(), true};
}

/* Unsigned, so that a clock which was set back ends the turn too. */
static inline bool park_turn_is_up(const struct park_turn *turn)
{
    return turn->begun && (uint64_t)(park_backend_now() - turn->began) >= PARK_TURN_NS;
}

#endif
