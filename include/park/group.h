/* park_group: a count of unfinished work that threads wait to see at zero, as a wait group or a
 * latch. Four bytes; all zero has nothing to wait for.
 *
 *     park_group_add(&running, 1);         do_the_job();
 *     start_a_job();                       park_group_done(&running);
 *     park_group_wait(&running);
 *
 * What a thread wrote before its park_group_done is visible to any thread whose wait then succeeds.
 * A group can be used again: the threads that are asleep when the count reaches zero all return,
 * even if it rises at once. The last waiter may free the group as soon as its wait returns. */
#ifndef PARK_GROUP_H
#define PARK_GROUP_H

#include <park/wait.h>

PARK_BEGIN_DECLS

/* park_group.state
 *
 *   bits 0..30  the count
 *   bit 31      HAS_PARKED: whoever takes the count to zero must visit the lot
 *
 * HAS_PARKED comes and goes only under the bucket lock, and a wait succeeds only on a word of 0.
 * HAS_PARKED alone means that the last thread is on its way to the lot. An add then counts that
 * thread again, so there is never a second. */
typedef struct park_group {
    uint32_t state;
} park_group;

/* The highest count. */
#define PARK_GROUP_MAX 0x7fffffffU

/* An initialiser, for a count of at most PARK_GROUP_MAX. */
/* clang-format off */
#define PARK_GROUP_INIT(count) {(count)}
/* clang-format on */

/* Raises the count, before the work starts. Aborts above PARK_GROUP_MAX. */
PARK_API void park_group_add(park_group *group, uint32_t count);

/* Lowers the count by one. Aborts if it is zero. */
PARK_API void park_group_done(park_group *group);

/* Wait until the count is zero. */
PARK_API void park_group_wait(park_group *group);
PARK_API park_status park_group_wait_timed(park_group *group, park_deadline deadline,
                                           park_flags flags);

PARK_END_DECLS

#endif
