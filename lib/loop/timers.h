/* A binary heap of deadlines, at most one for each task index. */
#ifndef PARK_LOOP_TIMERS_H
#define PARK_LOOP_TIMERS_H

#include <park/detail/compiler.h>

#define PARK_NO_TIMER INT64_MAX

struct park_timer {
    int64_t due;
    uint32_t index;
};

/* The task table sizes both arrays, so setting a timer cannot fail. */
struct park_timers {
    struct park_timer *heap; /* from 1 */
    uint32_t *places;        /* of each index in the heap, or 0 */
    uint32_t count;
};

/* Sets, moves or, with PARK_NO_TIMER, removes the timer of `index`. */
void park_timers_set(struct park_timers *timers, uint32_t index, int64_t due);

static inline int64_t park_timers_next(const struct park_timers *timers)
{
    return timers->count == 0 ? PARK_NO_TIMER : timers->heap[1].due;
}

/* Removes the earliest timer, and returns its index. */
uint32_t park_timers_pop(struct park_timers *timers);

#endif
