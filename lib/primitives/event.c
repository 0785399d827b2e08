#include "async.h"
#include "lot/waiter.h"

#include <park/event.h>

static bool spin_until_set(const park_event *event, int64_t deadline)
{
    struct park_spin spin;
    bool set = false;
    park_spin_begin(&spin, event, PARK_SPIN_FOR_SIGNAL, deadline);
    while (!set && park_spin_again(&spin))
        set = park_event_is_set(event);
    park_spin_end(&spin, set);
    return set;
}

/* Under the bucket lock, where nothing else changes a byte that reads HAS_PARKED. */
static void clear_has_parked(void *object)
{
    park_event *event = object;
    PARK_STORE(&event->state, 0, PARK_RELAXED);
}

static bool enqueue_unless_set(park_event *event, struct park_waiter *waiter)
{
    struct park_bucket *bucket = park_bucket_lock(event);
    uint8_t state = 0;
    PARK_CAS(&event->state, &state, PARK_EVENT_HAS_PARKED, PARK_RELAXED);
    bool set = park_event_is_set(event);
    if (!set)
        park_queue_push(bucket, waiter);
    park_bucket_unlock(bucket);
    return !set;
}

park_status park_event_wait_slow(park_event *event, park_deadline deadline, park_flags flags)
{
    struct park_call call = park_call_begin("park_event_wait_timed", event, deadline, flags);
    if (park_call_is_due(&call))
        return PARK_TIMEOUT;
    if (spin_until_set(event, park_call_spin_deadline(&call)))
        return PARK_OK;

    struct park_waiter waiter;
    park_waiter_init(&waiter, event, PARK_QUEUE_EVENT);
    if (!enqueue_unless_set(event, &waiter))
        return PARK_OK;
    return park_call_end(&call, park_waiter_sleep(&waiter, &call, clear_has_parked, event));
}

void park_event_notify_slow(park_event *event)
{
    struct park_bucket *bucket = park_bucket_lock(event);
    PARK_SWAP(&event->state, PARK_EVENT_SET, PARK_RELEASE);
    park_queue_release(bucket, event, PARK_QUEUE_EVENT);
}

static bool async_take(void *event, const struct park_waiter *waiter, uint64_t *bits)
{
    (void)waiter;
    (void)bits;
    return park_event_is_set(event);
}

static bool async_enqueue(struct park_async_waiter *wait)
{
    return enqueue_unless_set(wait->object, &wait->waiter);
}

static void async_leave(struct park_async_waiter *wait, struct park_bucket *bucket)
{
    park_waiter_leave(&wait->waiter, bucket, clear_has_parked, wait->object);
}

const struct park_async_steps park_event_steps = {
    .queue = PARK_QUEUE_EVENT,
    .take = async_take,
    .enqueue = async_enqueue,
    .leave = async_leave,
};
