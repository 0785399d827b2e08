/* Whether a loop should nap instead of sleeping. All of it is policy: any answer is correct.
 *
 * A loop that shares a CPU with a thread that wakes it preempts that thread at every wake, and
 * polls one task for two context switches. In a nap it does not ask to be signalled, so wakes pile
 * up. That only adds delay where the thread waits for an answer, and the loop cannot tell which it
 * is. So it tries one nap, and goes on only while that doubles the wakes per second. */
#ifndef PARK_LOOP_FLOOD_H
#define PARK_LOOP_FLOOD_H

#include <park/detail/compiler.h>

#define PARK_FLOOD_NAP_NS INT64_C(50000)

/* All zero is ready. A window is one nap, or a run of sleeps. */
struct park_flood {
    int64_t began;
    int64_t wakes;       /* from other threads, in this window; the loop adds to it */
    int64_t ns_per_wake; /* in the last run of sleeps */
    uint32_t sleeps;     /* that are left of this window */
    uint32_t naps;       /* in a row */
    uint32_t failures;   /* first naps in a row that did not pay */
};

/* The loop has nothing to do. If this returns true, park_flood_should_nap must follow. */
static inline bool park_flood_window_ends(struct park_flood *flood)
{
    return flood->sleeps == 0 || --flood->sleeps == 0;
}

bool park_flood_should_nap(struct park_flood *flood, int64_t now);

#endif
