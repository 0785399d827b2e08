#include "async.h"
#include "lot/waiter.h"

#include <park/notification.h>

void park_notification_wake_slow(const void *address)
{
    if (PARK_LOAD(&park_bucket_of(address)->listeners, PARK_SEQ_CST) == 0)
        return;
    struct park_bucket *bucket = park_bucket_lock(address);
    struct park_waiter *waiter = park_queue_first(bucket, address, PARK_QUEUE_NOTIFICATION);
    if (waiter)
        park_queue_take(bucket, waiter, false);
    park_bucket_unlock(bucket);
    park_waiter_wake(waiter);
}

static uint64_t spin_for_bits(park_notification *notification, int64_t deadline)
{
    struct park_spin spin;
    uint64_t bits = 0;
    park_spin_begin(&spin, notification, PARK_SPIN_FOR_SIGNAL, deadline);
    while (bits == 0 && park_spin_again(&spin))
        bits = park_notification_poll(notification);
    park_spin_end(&spin, bits != 0);
    return bits;
}

static void stop_listening(void *notification)
{
    PARK_FETCH_SUB(&park_bucket_of(notification)->listeners, 1, PARK_RELAXED);
}

/* A waiter that it queues counts as a listener until stop_listening. */
static bool enqueue_if_empty(park_notification *notification, struct park_waiter *waiter)
{
    struct park_bucket *bucket = park_bucket_lock(notification);
    PARK_FETCH_ADD(&bucket->listeners, 1, PARK_SEQ_CST);
    bool empty = PARK_LOAD(&notification->pending, PARK_SEQ_CST) == 0;
    if (empty)
        park_queue_push(bucket, waiter);
    park_bucket_unlock(bucket);
    if (!empty)
        stop_listening(notification);
    return empty;
}

static park_status sleep_while_empty(park_notification *notification, struct park_waiter *waiter,
                                     struct park_call *call)
{
    if (!enqueue_if_empty(notification, waiter))
        return PARK_OK;
    park_status status = park_waiter_sleep(waiter, call, NULL, NULL);
    waiter->overtaken = true;
    stop_listening(notification);
    return status;
}

park_status park_notification_wait_slow(park_notification *notification, uint64_t *bits,
                                        park_deadline deadline, park_flags flags)
{
    struct park_call call =
        park_call_begin("park_notification_wait_timed", notification, deadline, flags);
    if (park_call_is_due(&call))
        return PARK_TIMEOUT;

    struct park_waiter waiter;
    park_waiter_init(&waiter, notification, PARK_QUEUE_NOTIFICATION);
    park_status status = PARK_OK;
    *bits = spin_for_bits(notification, park_call_spin_deadline(&call));
    /* A woken receiver always looks, so it cannot swallow the wake that another one needs. */
    while (*bits == 0 && status == PARK_OK) {
        status = sleep_while_empty(notification, &waiter, &call);
        *bits = park_notification_poll(notification);
    }
    return park_call_end(&call, *bits != 0 ? PARK_OK : status);
}

static bool async_take(void *notification, const struct park_waiter *waiter, uint64_t *bits)
{
    (void)waiter;
    *bits = park_notification_poll(notification);
    return *bits != 0;
}

static bool async_enqueue(struct park_async_waiter *wait)
{
    return enqueue_if_empty(wait->object, &wait->waiter);
}

static void async_leave(struct park_async_waiter *wait, struct park_bucket *bucket)
{
    park_waiter_leave(&wait->waiter, bucket, NULL, NULL);
}

/* While bits are pending, no sender wakes anybody. */
static void async_pass_on(struct park_async_waiter *wait)
{
    const park_notification *notification = wait->object;
    if (PARK_LOAD(&notification->pending, PARK_RELAXED) != 0)
        park_notification_wake_slow(notification);
}

const struct park_async_steps park_notification_steps = {
    .queue = PARK_QUEUE_NOTIFICATION,
    .take = async_take,
    .enqueue = async_enqueue,
    .dequeued = stop_listening,
    .leave = async_leave,
    .pass_on = async_pass_on,
};
