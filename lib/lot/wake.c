#include "wake.h"

#include "offer.h"

#include <park/async.h>

void park_waiter_take(struct park_bucket *bucket, struct park_waiter *waiter)
{
    if (!park_queue_take(bucket, waiter, PARK_GRANT_NONE) && waiter->protocol->emptied)
        waiter->protocol->emptied(waiter->address);
}

/* Nobody is wary of a proxy, so unless this wakes its thread, it counts as missed. */
static enum park_wake unpark_proxy(struct park_waiter *proxy)
{
    struct park_parker *sleeper = proxy->arg;
    PARK_STORE(&proxy->marked, true, PARK_RELAXED);
    bool asleep = park_parker_poke(sleeper);
    park_parker_unpark(&proxy->parker);
    return asleep && park_backend_wake(&sleeper->state, false) ? PARK_WAKE_WOKEN : PARK_WAKE_MISSED;
}

enum park_wake park_waiter_unpark(struct park_waiter *waiter)
{
    if (PARK_UNLIKELY(waiter->proxy))
        return unpark_proxy(waiter);
    if (PARK_LIKELY(!waiter->async))
        return park_parker_unpark(&waiter->parker);
    /* Unparking lets the owner end the wait and reuse its memory. */
    park_async_waker waker = *(const park_async_waker *)waiter->arg;
    park_parker_unpark(&waiter->parker);
    waker.wake(waker.first, waker.second);
    return PARK_WAKE_WOKEN;
}

/* The same, and it sees an offer through. */
static enum park_wake deliver(struct park_waiter *waiter)
{
    const void *address = waiter->address;
    bool offered = waiter->grant == PARK_GRANT_OFFER;
    enum park_wake wake = park_waiter_unpark(waiter);
    if (offered && wake != PARK_WAKE_WOKEN)
        park_offer_expire(address, waiter);
    return wake;
}

/* Unlocks the bucket. Returns whether others are queued behind a thread that may be stopped. */
static bool wake_is_uncertain(struct park_bucket *bucket, struct park_waiter *waiter)
{
    bool relied_on = waiter->more && waiter->grant == PARK_GRANT_NONE;
    /* On a hot lock, the loser of a race is nearly always woken again before it sleeps. To take
     * it for stopped would wake the whole queue, so a backstop must do: that of the last in line,
     * who stays until later wakes have served the others. */
    bool covered = relied_on && waiter->turn.begun && waiter->previous->wary;
    park_bucket_unlock(bucket);
    enum park_wake wake = deliver(waiter);
    if (wake == PARK_WAKE_AT_GATE)
        park_gate_open(&bucket->gate);
    return relied_on && (wake == PARK_WAKE_MISSED || (wake == PARK_WAKE_AWAKE && !covered));
}

void park_waiter_wake(struct park_bucket *bucket, struct park_waiter *waiter)
{
    if (!waiter) {
        park_bucket_unlock(bucket);
        return;
    }
    const void *address = waiter->address;
    const struct park_protocol *protocol = waiter->protocol;
    if (wake_is_uncertain(bucket, waiter) && protocol->needs_wake)
        park_queue_pass_wake(address, protocol);
}

void park_queue_pass_wake(const void *address, const struct park_protocol *protocol)
{
    struct park_bucket *bucket;
    struct park_waiter *first;
    do {
        bucket = park_bucket_lock(address);
        first = park_queue_first(bucket, address, protocol->kind);
        if (!first || !protocol->needs_wake(address)) {
            park_bucket_unlock(bucket);
            return;
        }
        park_waiter_take(bucket, first);
    } while (wake_is_uncertain(bucket, first));
}

void park_waiter_wake_all(struct park_waiter *list)
{
    uint32_t *gate = NULL;
    while (list) {
        struct park_waiter *waiter = list;
        const void *address = waiter->address;
        list = waiter->next;
        if (deliver(waiter) == PARK_WAKE_AT_GATE)
            gate = &park_bucket_of(address)->gate;
    }
    if (gate)
        park_gate_open(gate);
}

size_t park_queue_release(struct park_bucket *bucket, const void *address, unsigned kind)
{
    struct park_waiter *list = park_queue_take_all(bucket, address, kind, PARK_GRANT_NONE);
    size_t count = list ? list->length : 0;
    park_bucket_unlock(bucket);
    park_waiter_wake_all(list);
    return count;
}
