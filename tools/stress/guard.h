/* Data that notices when two threads are in it at once. All zero is empty.
 *
 * The accesses are plain, so ThreadSanitizer also reports a lock that excludes but does not order.
 * They are volatile so that the compiler makes each of them. */
#ifndef STRESS_GUARD_H
#define STRESS_GUARD_H

#include "scenario.h"

struct guard {
    volatile unsigned occupant; /* a thread's index + 1, or 0 */
    volatile unsigned visits;
};

/* Bracket exclusive access. */
void guard_enter(struct guard *guard, struct worker *worker);
void guard_leave(struct guard *guard, struct worker *worker);

/* Enters, pauses and leaves. */
void guard_visit(struct guard *guard, struct worker *worker);

/* Shared access: checks across a pause that nobody enters. Returns the visits so far. */
unsigned guard_read(const struct guard *guard, struct worker *worker);

/* Checks after a round that `count` guards hold all the visits that threads made. */
void guard_check(const struct guard *guards, size_t count, struct worker *worker);

#endif
