#include "turn.h"

struct park_waiter *park_turn_push(struct park_bucket *bucket, struct park_waiter *waiter,
                                   int64_t now)
{
    if (!waiter->overtaken) {
        waiter->parked_at = now;
        waiter->turn_began = now;
    }
    return park_queue_push(bucket, waiter);
}

/* It has waited a short turn for each thread in its queue. Handing over to all such waiters in a
 * row still comes, by Little's law, to no more than one hand-off per short turn. */
static bool is_overdue(const struct park_waiter *first, int64_t now)
{
    return now - first->parked_at >= (int64_t)first->length * PARK_SHORT_TURN_NS;
}

struct park_waiter *park_turn_take(struct park_bucket *bucket, struct park_waiter *first,
                                   bool handed, int64_t now)
{
    struct park_waiter *next = park_queue_take(bucket, first, handed);
    if (handed)
        bucket->last_handoff = now;
    park_turn_begin(first, now);
    if (!next || next->overtaken)
        return next;

    if (!handed) {
        /* The woken thread may take long to run, and nobody is passed over for that. The next turn
         * begins with the next wake. */
        next->turn_began = PARK_NEVER;
    } else if (first->overtaken && next->hopeless && is_overdue(next, now)) {
        /* Waking did not work for the one ahead, and is unlikely to for this one. */
        next->overtaken = true;
        next->turn_began = next->parked_at;
    } else {
        next->turn_began = now;
    }
    return next;
}
