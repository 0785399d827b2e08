/* park_wait_any: blocks a thread until the first of several things is ready, and takes that one.
 *
 *     park_source sources[] = {park_source_sem(&jobs), park_source_event(&quit)};
 *     size_t which;
 *     while (park_wait_any(sources, 2, &which, NULL, PARK_FOREVER, 0) == PARK_OK && which == 0)
 *         run_a_job();
 *
 * The sources are those of <park/async.h>: events, semaphores, notifications, mutexes and groups.
 * The thread stands in the queue of each, among its other waiters. A wake, a permit or a lock that
 * reaches it from a source that it does not take goes on to the next of them.
 *
 * Among sources that are ready it chooses pseudo-randomly, so a busy one starves no other. For
 * priorities, call park_async_try in your own order first. */
#ifndef PARK_WAIT_ANY_H
#define PARK_WAIT_ANY_H

#include <park/async.h>

PARK_BEGIN_DECLS

/* The most sources of one call, which keeps a waiter for each on its stack: under 3 KiB in all. */
#define PARK_WAIT_ANY_MAX 16

/* Returns PARK_OK having taken exactly one source, whose index it stores in *which. Otherwise it
 * has taken nothing, and stores `count`. `bits` may be null, and gets a notification's bits or 0.
 * An object may appear twice. Every object must stay alive until the call has returned.
 *
 * Aborts if `count` is 0 or above PARK_WAIT_ANY_MAX, if `which` is null, or if a source has no
 * object or an unknown kind. */
PARK_API park_status park_wait_any(const park_source *sources, size_t count, size_t *which,
                                   uint64_t *bits, park_deadline deadline, park_flags flags);

PARK_END_DECLS

#endif
