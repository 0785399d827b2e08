/* What several files of scenarios share. */
#ifndef MODEL_COMMON_H
#define MODEL_COMMON_H

#include "../../../lib/lot/queue.h"
#include "../scenario.h"
#include "../spin_policy.h"

#include <park/park.h>

/* Whether a timed wait succeeded. Its outcomes are "ok" and "timeout", and the latter is never
 * early. */
static inline bool in_time(park_status status, park_deadline deadline)
{
    MODEL_ASSERT(status == PARK_OK || (status == PARK_TIMEOUT && model_is_due(deadline)));
    model_outcome(status == PARK_OK ? "ok" : "timeout");
    return status == PARK_OK;
}

/* The same for an interruptible wait without a deadline: "ok" and "interrupted". */
static inline bool uninterrupted(park_status status)
{
    MODEL_ASSERT(status == PARK_OK || status == PARK_INTR);
    model_outcome(status == PARK_OK ? "ok" : "interrupted");
    return status == PARK_OK;
}

/* The same for a try call: "taken" and "busy". */
static inline bool tried(bool taken)
{
    model_outcome(taken ? "taken" : "busy");
    return taken;
}

/* Waits until the other threads are asleep, and then has them be so for a short or a long time. */
static inline void let_others_park(void)
{
    model_await_quiet();
    if (model_choose(2))
        model_pass_time();
}

/* For a scenario's check. It reads one bucket, since park_stat would lock all 257. */
static inline bool counted(const void *object, park_stat_id id)
{
    return park_bucket_of(object)->stats[id] != 0;
}

static inline bool bucket_is_idle(const void *object)
{
    const struct park_bucket *bucket = park_bucket_of(object);
    return bucket->lock.state == 0 && !bucket->queues && !bucket->offers;
}

/* Gives the outcome "hand-off" if there was one. */
static inline void report_hand_off(const void *object)
{
    if (counted(object, PARK_STAT_HANDOFFS))
        model_outcome("hand-off");
}

#endif
