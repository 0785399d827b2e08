/* Waking threads, and not losing the wake on one that is stopped. */
#ifndef PARK_LIB_LOT_WAKE_H
#define PARK_LIB_LOT_WAKE_H

#include "queue.h"

/* park_queue_take with no grant, which tells the protocol if that empties the queue. */
void park_waiter_take(struct park_bucket *bucket, struct park_waiter *waiter);

/* Wakes a waiter that was taken off its queue, and does nothing more. It may then be gone. */
enum park_wake park_waiter_unpark(struct park_waiter *waiter);

/* Unlocks the bucket, and wakes a waiter that was taken off its queue, or nobody if null. If that
 * thread seems to be stopped, it takes back its offer or goes on to the next. */
void park_waiter_wake(struct park_bucket *bucket, struct park_waiter *waiter);

/* Wakes the list from park_queue_take_all. The bucket must be unlocked if they have offers. */
void park_waiter_wake_all(struct park_waiter *list);

/* Wakes the first waiter if the queue needs a wake, for a woken one that will not do its part.
 * `address` is only a key. */
void park_queue_pass_wake(const void *address, const struct park_protocol *protocol);

/* Takes a whole queue, unlocks the bucket and wakes them. Returns how many. */
size_t park_queue_release(struct park_bucket *bucket, const void *address, unsigned kind);

#endif
