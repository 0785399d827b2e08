#include "offer.h"

#include "policy/spin.h"

#include <park/detail/runtime.h>

static struct park_waiter *first_offer(const struct park_bucket *bucket)
{
    return PARK_LOAD(&bucket->offers, PARK_RELAXED);
}

static struct park_waiter *find_offer(const struct park_bucket *bucket, const void *address,
                                      const struct park_waiter *waiter)
{
    struct park_waiter *offer = first_offer(bucket);
    while (offer && (offer->address != address || (waiter && offer != waiter)))
        offer = offer->next_offer;
    return offer;
}

void park_offer_open(struct park_bucket *bucket, struct park_waiter *waiter)
{
    park_turn_offer(&waiter->turn);
    waiter->on_offer = true;
    waiter->next_offer = first_offer(bucket);
    PARK_STORE(&bucket->offers, waiter, PARK_RELAXED);
}

int64_t park_offer_grace(const struct park_bucket *bucket, const void *address)
{
    const struct park_waiter *offer = find_offer(bucket, address, NULL);
    return offer ? park_turn_grace(&offer->turn) : PARK_NEVER;
}

/* An asynchronous waiter in a forked child is in no list. */
static void close_offer(struct park_bucket *bucket, struct park_waiter *waiter)
{
    struct park_waiter *before = first_offer(bucket);
    waiter->on_offer = false;
    if (before == waiter) {
        PARK_STORE(&bucket->offers, waiter->next_offer, PARK_RELAXED);
        return;
    }
    while (before && before->next_offer != waiter)
        before = before->next_offer;
    if (before)
        before->next_offer = waiter->next_offer;
}

void park_offer_claim(struct park_waiter *waiter)
{
    if (waiter->grant != PARK_GRANT_OFFER)
        return;
    struct park_bucket *bucket = park_bucket_lock(waiter->address);
    waiter->grant = waiter->on_offer ? PARK_GRANT_HANDED : PARK_GRANT_NONE;
    if (waiter->on_offer) {
        close_offer(bucket, waiter);
        bucket->stats[PARK_STAT_HANDOFFS]++;
    }
    park_bucket_unlock(bucket);
}

/* Unlocks the bucket. The waiter cannot leave before that, so it and its object are alive. */
static void revoke_offer(struct park_bucket *bucket, struct park_waiter *offer)
{
    close_offer(bucket, offer);
    offer->protocol->take_back(offer->address, bucket);
}

void park_offer_decline(struct park_waiter *waiter)
{
    struct park_bucket *bucket = park_bucket_lock(waiter->address);
    if (waiter->on_offer)
        revoke_offer(bucket, waiter);
    else
        park_bucket_unlock(bucket);
}

bool park_offer_take_lapsed(struct park_bucket *bucket, const void *address, bool slept)
{
    struct park_waiter *offer = find_offer(bucket, address, NULL);
    if (!offer || !park_turn_let_lapse(&offer->turn, slept))
        return false;
    revoke_offer(bucket, offer);
    return true;
}

void park_offer_reclaim(const void *object)
{
    struct park_bucket *bucket = park_bucket_of(object);
    if (first_offer(bucket) && park_raw_mutex_trylock(&bucket->lock) &&
        !park_offer_take_lapsed(bucket, object, false))
        park_bucket_unlock(bucket);
}

void park_offer_reclaim_overdue(const void *address)
{
    struct park_bucket *bucket = park_bucket_of(address);
    if (!first_offer(bucket))
        return;
    const struct park_waiter *offer = find_offer(park_bucket_lock(address), address, NULL);
    if (!offer || !park_turn_is_overdue(&offer->turn, park_backend_now()) ||
        !park_offer_take_lapsed(bucket, address, false))
        park_bucket_unlock(bucket);
}

void park_offer_expire(const void *address, const struct park_waiter *waiter)
{
    struct park_bucket *bucket = park_bucket_of(address);
    struct park_spin spin;
    bool claimed = false;
    park_spin_begin(&spin, bucket, PARK_SPIN_FOR_STEP);
    while (!claimed && park_spin_again(&spin))
        claimed = !first_offer(bucket);
    if (park_spin_end(&spin, claimed))
        return;
    struct park_waiter *offer = find_offer(park_bucket_lock(address), address, waiter);
    if (offer)
        revoke_offer(bucket, offer);
    else
        park_bucket_unlock(bucket);
}
