#include "waiter.h"

#include "offer.h"
#include "proxy.h"

#include <park/detail/runtime.h>

void park_waiter_rely(struct park_waiter *waiter, const struct park_waiter *first)
{
    /* Those ahead get time, or all would wake themselves. An offer's shorter backstop stays. */
    if (waiter->backstop >= PARK_BACKSTOP_NS) {
        waiter->wary = true;
        waiter->backstop = PARK_BACKSTOP_NS + (int64_t)first->length * PARK_GRACE_NS;
    }
}

void park_waiter_spin(struct park_waiter *waiter, enum park_spin_kind kind)
{
    struct park_spin spin;
    bool unparked = park_parker_is_unparked(&waiter->parker);
    park_spin_begin(&spin, waiter->address, kind);
    while (!unparked && park_spin_again(&spin))
        unparked = park_parker_is_unparked(&waiter->parker);
    park_spin_end(&spin, unparked);
}

static bool is_watcher(struct park_bucket *bucket, const struct park_waiter *waiter)
{
    return park_queue_first(bucket, waiter->address, waiter->kind)->watcher == waiter;
}

static int64_t next_backstop(int64_t last, bool elapsed)
{
    if (last < PARK_BACKSTOP_NS)
        return PARK_BACKSTOP_NS;
    return elapsed && last < PARK_NEVER / PARK_BACKSTOP_GROWTH ? last * PARK_BACKSTOP_GROWTH : last;
}

void park_waiter_check(struct park_waiter *waiter, bool elapsed)
{
    struct park_bucket *bucket = park_bucket_lock(waiter->address);
    while (waiter->queued && park_offer_take_lapsed(bucket, waiter->address, true))
        park_bucket_lock(waiter->address);

    bool watching = waiter->queued && is_watcher(bucket, waiter);
    bool fearful = watching || (waiter->queued && waiter->wary);
    waiter->backstop = fearful ? next_backstop(waiter->backstop, elapsed) : PARK_NEVER;
    int64_t grace = park_offer_grace(bucket, waiter->address);
    if (fearful && grace < waiter->backstop)
        waiter->backstop = grace;
    if (!fearful || !waiter->protocol->needs_wake(waiter->address)) {
        park_bucket_unlock(bucket);
        return;
    }
    bucket->stats[PARK_STAT_RESCUES] += watching;
    park_parker_reset(&waiter->parker); /* so that waking itself takes no system call */
    park_waiter_take(bucket, waiter);
    park_bucket_unlock(bucket);
    park_waiter_unpark(waiter);
}

bool park_waiter_leave(struct park_waiter *waiter)
{
    /* Or calls with short timeouts could find an offer in their way for ever. */
    park_offer_reclaim(waiter->address);

    struct park_bucket *bucket = park_bucket_lock(waiter->address);
    if (!waiter->queued) {
        park_bucket_unlock(bucket);
        park_parker_await(&waiter->parker);
        return false;
    }
    bool watching = is_watcher(bucket, waiter);
    struct park_waiter *first = park_queue_remove(bucket, waiter);
    waiter->more = false;
    if (!first && waiter->protocol->emptied)
        waiter->protocol->emptied(waiter->address);
    /* Another must watch, and a thread takes that on as it queues again. A waker may also have
     * relied on this one's backstop. */
    bool (*needs_wake)(const void *) = waiter->protocol->needs_wake;
    bool owes = first && (watching || (needs_wake && waiter->wary && needs_wake(waiter->address)));
    if (owes)
        park_waiter_take(bucket, first);
    park_waiter_wake(bucket, owes ? first : NULL);
    return true;
}

/* Returns PARK_OK once the waiter has been unparked. */
static park_status sleep_until_unparked(struct park_waiter *waiter, struct park_call *call)
{
    /* One that is woken at the gate for another's sake moves to its own word. */
    bool at_gate = waiter->at_gate && !call->stop;
    const uint32_t *gate = at_gate ? &park_bucket_of(waiter->address)->gate : NULL;
    for (; !park_parker_is_unparked(&waiter->parker); gate = NULL) {
        int64_t timeout;
        park_status status = park_call_prepare_sleep(call, &timeout);
        if (status != PARK_OK)
            return status;
        bool backstop = waiter->backstop < timeout;
        bool signalled = park_parker_sleep(
            &waiter->parker, gate, backstop ? waiter->backstop : timeout, call->interruptible);
        call->interrupted = signalled && call->interruptible;
        /* The clock is not asked whether the backstop is due, since it may stand still. */
        if (backstop && !park_parker_is_unparked(&waiter->parker))
            park_waiter_check(waiter, !signalled);
    }
    return PARK_OK;
}

static park_status sleep_and_claim(struct park_waiter *waiter, struct park_call *call)
{
    if (waiter->backstop != PARK_NEVER)
        park_offer_reclaim_overdue(waiter->address);
    park_status status = sleep_until_unparked(waiter, call);
    if (status != PARK_OK && park_waiter_leave(waiter))
        return status;
    park_offer_claim(waiter);
    return PARK_OK;
}

/* Out of line, so that other calls do not pay for this frame. */
__attribute__((noinline)) static park_status sleep_stoppably(struct park_waiter *waiter,
                                                             struct park_call *call)
{
    struct park_waiter listener;
    bool listening = park_stop_listen(&listener, call, &waiter->parker);
    park_status status = sleep_and_claim(waiter, call);
    if (listening)
        park_waiter_leave(&listener);
    return status;
}

park_status park_waiter_sleep(struct park_waiter *waiter, struct park_call *call)
{
    return call->stop ? sleep_stoppably(waiter, call) : sleep_and_claim(waiter, call);
}
