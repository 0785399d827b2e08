/* Hand-offs that can be taken back, so that no stopped or starved thread keeps a lock idle.
 *
 * To its state word, a lock or a permit that is on offer has been taken. The waiter owns it once it
 * has claimed it. Until then the waker takes it back if the waiter seems to be stopped, and so does
 * a contender that has waited for PARK_GRACE_NS. All three happen under the bucket lock. */
#ifndef PARK_LIB_LOT_OFFER_H
#define PARK_LIB_LOT_OFFER_H

#include "queue.h"

/* These two need the bucket lock. */
void park_offer_open(struct park_bucket *bucket, struct park_waiter *waiter);
bool park_offer_is_open(const struct park_bucket *bucket, const void *address);

/* For a waiter that has been unparked. Turns an offer into PARK_GRANT_HANDED, or into
 * PARK_GRANT_NONE if it has been taken back. */
void park_offer_claim(struct park_waiter *waiter);

/* Takes back the offer to `waiter`, which may be gone, or if that is null any offer of `address`.
 * If there is one, it unlocks the bucket and returns true. */
bool park_offer_take_back(struct park_bucket *bucket, const void *address,
                          const struct park_waiter *waiter);

/* For the waker of a thread that was not asleep: gives it a moment, and takes the offer back. */
void park_offer_expire(const void *address, const struct park_waiter *waiter);

#endif
