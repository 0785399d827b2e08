/* The time of the timers that a task has not asked for, on which its progress may rest. It follows
 * the clock, but goes on where a wrapper such as libfaketime holds the clock still or sets it back.
 * It may then run fast, and none of these timers does harm by being early. */
#ifndef PARK_LOOP_STEADY_H
#define PARK_LOOP_STEADY_H

#include <park/wait.h>

/* No such timer is further off, so no jump of the clock needs to count for more. */
#define PARK_STEADY_HORIZON_NS INT64_C(1000000000)

/* What a reading counts for at least, if the clock has not advanced. */
#define PARK_STEADY_TICK_NS INT64_C(10000)

/* All zero is ready. */
struct park_steady {
    int64_t now;
    int64_t clock; /* at the last reading */
};

/* The time from `clock` to `later`, up to the horizon. */
static inline int64_t park_steady_span(int64_t clock, int64_t later)
{
    if (later <= clock)
        return 0;
    uint64_t span = (uint64_t)later - (uint64_t)clock;
    return span < PARK_STEADY_HORIZON_NS ? (int64_t)span : PARK_STEADY_HORIZON_NS;
}

/* `slept` is the limit of the sleep since the last reading, or 0. */
static inline int64_t park_steady_read(struct park_steady *steady, int64_t slept)
{
    int64_t clock = park_now();
    int64_t passed = park_steady_span(steady->clock, clock);
    steady->now += passed != 0 ? passed : park_steady_span(0, slept) + PARK_STEADY_TICK_NS;
    steady->clock = clock;
    return steady->now;
}

#endif
