/* A queued thread's sleep, and the race between its timeout and its wake. */
#ifndef PARK_LIB_WAITER_H
#define PARK_LIB_WAITER_H

#include "call.h"
#include "queue.h"
#include "policy/spin.h"

static inline void park_waiter_init(struct park_waiter *waiter, const void *address,
                                    enum park_queue_kind kind)
{
    waiter->address = address;
    waiter->kind = (uint8_t)kind;
    waiter->turn_began = PARK_NEVER;
    waiter->overtaken = false;
    waiter->hopeless = false;
    waiter->napping = false;
    waiter->handed = false;
    waiter->more = false;
    waiter->async = false;
}

/* Spins on the bell of a queued waiter. */
void park_waiter_spin(struct park_waiter *waiter, enum park_spin_kind kind, int64_t deadline);

/* Detaches, and sleeps until the bell rings, the call's deadline or `timer`, whichever is first.
 * If the result is not PARK_OK, park_waiter_reclaim must follow. */
park_status park_waiter_doze(struct park_waiter *waiter, struct park_call *call, int64_t timer);

/* If the waiter is still queued, returns its bucket, locked. Otherwise a waker holds it: this waits
 * for the ring, and returns null. */
struct park_bucket *park_waiter_reclaim(struct park_waiter *waiter);

/* Takes out a queued waiter that gives up, and unlocks the bucket. If it was the last of its queue,
 * this first calls `emptied(object)`, unless that is null. */
void park_waiter_leave(struct park_waiter *waiter, struct park_bucket *bucket,
                       void (*emptied)(void *object), void *object);

/* Sleeps until a queued waiter is out of its queue. Returns PARK_OK if and only if a waker took it.
 * Otherwise it leaves as above. */
park_status park_waiter_sleep(struct park_waiter *waiter, struct park_call *call,
                              void (*emptied)(void *object), void *object);

/* Wakes a waiter that was taken off its queue, or nobody if null. */
void park_waiter_wake(struct park_waiter *waiter);

/* Wakes the list from park_queue_take_all. */
void park_waiter_wake_all(struct park_waiter *list);

/* Takes a whole queue, unlocks the bucket and wakes them. Returns how many. */
size_t park_queue_release(struct park_bucket *bucket, const void *address,
                          enum park_queue_kind kind);

#endif
