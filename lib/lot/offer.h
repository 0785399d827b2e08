/* Hand-offs that can be taken back, so that no stopped or starved thread keeps a lock idle.
 *
 * To its state word, a lock or a permit that is on offer has been taken. The waiter owns it once it
 * has claimed it. Until then the waker takes it back if the waiter seems to be stopped, and so does
 * a contender once the offer has lapsed. All three happen under the bucket lock. */
#ifndef PARK_LIB_LOT_OFFER_H
#define PARK_LIB_LOT_OFFER_H

#include "queue.h"

/* This and the next two need the bucket lock. */
void park_offer_open(struct park_bucket *bucket, struct park_waiter *waiter);

/* How long a contender should give the offers of `address`, or PARK_NEVER if there is none. */
int64_t park_offer_grace(const struct park_bucket *bucket, const void *address);

/* If an offer of `address` has lapsed, this takes it back, unlocks the bucket and returns true. */
bool park_offer_take_lapsed(struct park_bucket *bucket, const void *address, bool slept);

/* For a waiter that has just queued, so that it sleeps on no timer behind an old offer. */
void park_offer_reclaim_overdue(const void *address);

/* For a waiter that has been unparked. Turns an offer into PARK_GRANT_HANDED, or into
 * PARK_GRANT_NONE if it has been taken back. */
void park_offer_claim(struct park_waiter *waiter);

/* For a waiter that has been unparked with an offer that it does not want. It never owns the
 * object, so it keeps that from nobody if it is stopped meanwhile. */
void park_offer_decline(struct park_waiter *waiter);

/* For the waker of a thread that was not asleep: gives it a moment, and takes the offer back.
 * The waiter may be gone. */
void park_offer_expire(const void *address, const struct park_waiter *waiter);

#endif
