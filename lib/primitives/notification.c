#include "async.h"
#include "fork.h"

#include <park/notification.h>

/* The threads that are about to park, or parked, on the notifications of each bucket. */
static _Alignas(PARK_CACHE_LINE) uint32_t listeners[PARK_BUCKETS];

static uint32_t *listeners_of(const void *address)
{
    return &listeners[(uintptr_t)address % PARK_BUCKETS];
}

void park_notifications_after_fork(void)
{
    for (size_t i = 0; i < PARK_BUCKETS; i++)
        listeners[i] = 0;
}

/* While bits are pending, no sender wakes anybody. */
static bool has_bits(const void *object)
{
    const park_notification *notification = object;
    return PARK_LOAD(&notification->pending, PARK_RELAXED) != 0;
}

static const struct park_protocol notification_protocol = {
    .kind = PARK_QUEUE_NOTIFICATION,
    .needs_wake = has_bits,
};

void park_notification_wake_slow(const void *address)
{
    if (PARK_LOAD(listeners_of(address), PARK_SEQ_CST) == 0)
        return;
    struct park_bucket *bucket = park_bucket_lock(address);
    struct park_waiter *waiter = park_queue_first(bucket, address, PARK_QUEUE_NOTIFICATION);
    if (waiter)
        park_queue_take(bucket, waiter, PARK_GRANT_NONE);
    park_waiter_wake(bucket, waiter);
}

static uint64_t spin_for_bits(park_notification *notification)
{
    struct park_spin spin;
    uint64_t bits = 0;
    park_spin_begin(&spin, notification, PARK_SPIN_FOR_SIGNAL);
    while (bits == 0 && park_spin_again(&spin))
        bits = park_notification_poll(notification);
    park_spin_end(&spin, bits != 0);
    return bits;
}

static void stop_listening(void *notification)
{
    PARK_FETCH_SUB(listeners_of(notification), 1, PARK_RELAXED);
}

/* A waiter that it queues counts as a listener until stop_listening. */
static bool enqueue_if_empty(struct park_waiter *waiter)
{
    park_notification *notification = waiter->address;
    struct park_bucket *bucket = park_bucket_lock(notification);
    PARK_FETCH_ADD(listeners_of(notification), 1, PARK_SEQ_CST);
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
    if (!enqueue_if_empty(waiter))
        return PARK_OK;
    park_status status = park_waiter_sleep(waiter, call);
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
    park_waiter_init(&waiter, notification, &notification_protocol);
    park_status status = PARK_OK;
    *bits = spin_for_bits(notification);
    /* A woken receiver always looks, so it cannot swallow the wake that another one needs. */
    while (*bits == 0 && status == PARK_OK) {
        status = sleep_while_empty(notification, &waiter, &call);
        *bits = park_notification_poll(notification);
        if (*bits == 0)
            park_turn_begin(&waiter.turn); /* it keeps its place */
    }
    return park_call_end(&call, *bits != 0 ? PARK_OK : status);
}

static bool take_bits(void *notification, const struct park_waiter *waiter, uint64_t *bits)
{
    (void)waiter;
    *bits = park_notification_poll(notification);
    return *bits != 0;
}

const struct park_source_steps park_notification_steps = {
    .protocol = &notification_protocol,
    .take = take_bits,
    .enqueue = enqueue_if_empty,
    .dequeued = stop_listening,
};
