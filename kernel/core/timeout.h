/* A queue of deadlines whose nodes are inside their owners, so that nothing allocates. It is a
 * pairing heap: adding takes constant time, and removing takes amortised logarithmic time. The
 * caller supplies the lock. */
#ifndef CAPOS_CORE_TIMEOUT_H
#define CAPOS_CORE_TIMEOUT_H

#include "port.h"

struct capos_timeout {
    uint64_t deadline; /* none of its descendants has an earlier one */
    struct capos_timeout *child;
    struct capos_timeout *sibling;
    struct capos_timeout **link; /* the pointer that leads to it */
};

/* All zero is empty. It must not move while it holds anything. */
struct capos_timeouts {
    struct capos_timeout *root;
};

/* `timeout` must be in no queue. Equal deadlines expire in any order. */
void capos_timeouts_add(struct capos_timeouts *queue, struct capos_timeout *timeout,
                        uint64_t deadline);

/* Takes it out of the queue that it must be in. */
void capos_timeout_cancel(struct capos_timeout *timeout);

/* Takes out the earliest if its deadline is `now` or before, or else returns null. */
struct capos_timeout *capos_timeouts_expire(struct capos_timeouts *queue, uint64_t now);

static inline uint64_t capos_timeouts_next(const struct capos_timeouts *queue)
{
    return queue->root ? queue->root->deadline : CAPOS_NEVER;
}

#endif
