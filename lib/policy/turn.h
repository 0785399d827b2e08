/* Fairness for locks and permits, which running threads can take ahead of queued ones.
 *
 * The first waiter of a queue has the turn. While it lasts, a release only wakes that waiter, which
 * must then compete. Once it is up, a release hands over. The lock then lies idle until the waiter
 * runs, so turns also space the hand-offs out, and no convoy forms. */
#ifndef PARK_LIB_TURN_H
#define PARK_LIB_TURN_H

#include "lot/waiter.h"

enum {
    PARK_TURN_NS = 1000000,
    PARK_SHORT_TURN_NS = 250000 /* of a waiter that was overtaken, and is often still running */
};

/* A turn that has already begun goes on. */
static inline void park_turn_begin(struct park_waiter *waiter, int64_t now)
{
    if (waiter->turn_began > now)
        waiter->turn_began = now;
}

static inline bool park_turn_is_up(const struct park_waiter *waiter, int64_t now)
{
    return now - waiter->turn_began >= (waiter->overtaken ? PARK_SHORT_TURN_NS : PARK_TURN_NS);
}

/* A lone waiter need not wait out its turn where hand-offs are rare, since one makes no convoy. */
static inline bool park_turn_is_spare(const struct park_bucket *bucket,
                                      const struct park_waiter *first, int64_t now)
{
    return first->length == 1 && !first->napping &&
           now - bucket->last_handoff >= PARK_SHORT_TURN_NS;
}

/* park_queue_push. An overtaken waiter keeps the turn that it had. */
struct park_waiter *park_turn_push(struct park_bucket *bucket, struct park_waiter *waiter,
                                   int64_t now);

/* park_queue_take of the first waiter, which passes the turn on. */
struct park_waiter *park_turn_take(struct park_bucket *bucket, struct park_waiter *first,
                                   bool handed, int64_t now);

#endif
