#include "waiter.h"

#include "primitives/async.h"

void park_waiter_spin(struct park_waiter *waiter, enum park_spin_kind kind, int64_t deadline)
{
    struct park_spin spin;
    bool rung = park_bell_has_rung(&waiter->bell);
    if (rung)
        return;
    park_spin_begin(&spin, waiter->address, kind, deadline);
    while (!rung && park_spin_again(&spin))
        rung = park_bell_has_rung(&waiter->bell);
    park_spin_end(&spin, rung);
}

park_status park_waiter_doze(struct park_waiter *waiter, struct park_call *call, int64_t timer)
{
    if (park_bell_has_rung(&waiter->bell))
        return PARK_OK;
    if (call->interrupted)
        return PARK_INTR;
    if (park_call_is_due(call))
        return PARK_TIMEOUT;
    park_call_detach(call);
    park_status status = park_bell_wait(
        &waiter->bell, timer < call->deadline ? timer : call->deadline, call->interruptible);
    call->interrupted = status == PARK_INTR;
    return status;
}

struct park_bucket *park_waiter_reclaim(struct park_waiter *waiter)
{
    struct park_bucket *bucket = park_bucket_lock(waiter->address);
    if (waiter->queued)
        return bucket;
    park_bucket_unlock(bucket);
    park_bell_wait(&waiter->bell, PARK_NEVER, false);
    return NULL;
}

void park_waiter_leave(struct park_waiter *waiter, struct park_bucket *bucket,
                       void (*emptied)(void *object), void *object)
{
    if (!park_queue_remove(bucket, waiter) && emptied)
        emptied(object);
    park_bucket_unlock(bucket);
}

park_status park_waiter_sleep(struct park_waiter *waiter, struct park_call *call,
                              void (*emptied)(void *object), void *object)
{
    park_status status = park_waiter_doze(waiter, call, PARK_NEVER);
    struct park_bucket *bucket = status == PARK_OK ? NULL : park_waiter_reclaim(waiter);
    if (!bucket)
        return PARK_OK;
    park_waiter_leave(waiter, bucket, emptied, object);
    return status;
}

/* The ring lets the owner end the wait and reuse its memory, so the waker is copied first. */
__attribute__((noinline)) static void wake_async(struct park_async_waiter *wait)
{
    park_async_waker waker = wait->waker;
    park_bell_ring(&wait->waiter.bell);
    waker.wake(waker.first, waker.second);
}

void park_waiter_wake(struct park_waiter *waiter)
{
    if (!waiter)
        return;
    if (PARK_UNLIKELY(waiter->async))
        wake_async((struct park_async_waiter *)waiter);
    else if (park_bell_ring(&waiter->bell))
        park_spin_note_wake();
}

void park_waiter_wake_all(struct park_waiter *list)
{
    while (list) {
        struct park_waiter *waiter = list;
        list = waiter->next; /* the node is gone once it is woken */
        park_waiter_wake(waiter);
    }
}

size_t park_queue_release(struct park_bucket *bucket, const void *address,
                          enum park_queue_kind kind)
{
    struct park_waiter *list = park_queue_take_all(bucket, address, kind, false);
    size_t count = list ? list->length : 0;
    park_bucket_unlock(bucket);
    park_waiter_wake_all(list);
    return count;
}
