#include "offer.h"

#include "policy/spin.h"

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
    waiter->on_offer = true;
    waiter->next_offer = first_offer(bucket);
    PARK_STORE(&bucket->offers, waiter, PARK_RELAXED);
}

bool park_offer_is_open(const struct park_bucket *bucket, const void *address)
{
    return find_offer(bucket, address, NULL) != NULL;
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

/* The waiter cannot leave before the bucket is unlocked, so it and its object are alive. */
bool park_offer_take_back(struct park_bucket *bucket, const void *address,
                          const struct park_waiter *waiter)
{
    struct park_waiter *offer = find_offer(bucket, address, waiter);
    if (!offer)
        return false;
    close_offer(bucket, offer);
    offer->protocol->take_back(offer->address, bucket);
    return true;
}

void park_offer_expire(const void *address, const struct park_waiter *waiter)
{
    struct park_bucket *bucket = park_bucket_of(address);
    struct park_spin spin;
    bool claimed = false;
    park_spin_begin(&spin, bucket, PARK_SPIN_FOR_STEP);
    while (!claimed && park_spin_again(&spin))
        claimed = !first_offer(bucket);
    if (!park_spin_end(&spin, claimed) &&
        !park_offer_take_back(park_bucket_lock(address), address, waiter))
        park_bucket_unlock(bucket);
}
