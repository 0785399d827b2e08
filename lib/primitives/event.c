#include "async.h"

#include <park/event.h>

static bool spin_until_set(const park_event *event)
{
    struct park_spin spin;
    bool set = false;
    park_spin_begin(&spin, event, PARK_SPIN_FOR_SIGNAL);
    while (!set && park_spin_again(&spin))
        set = park_event_is_set(event);
    return park_spin_end(&spin, set);
}

/* Under the bucket lock, where nothing else changes a byte that reads HAS_PARKED. */
static void clear_has_parked(void *object)
{
    park_event *event = object;
    PARK_STORE(&event->state, 0, PARK_RELAXED);
}

static const struct park_protocol event_protocol = {
    .kind = PARK_QUEUE_EVENT,
    .wakes = PARK_WAKES_TOGETHER,
    .emptied = clear_has_parked,
};

static bool enqueue_unless_set(struct park_waiter *waiter)
{
    park_event *event = waiter->address;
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
    if (spin_until_set(event))
        return PARK_OK;

    struct park_waiter waiter;
    park_waiter_init(&waiter, event, &event_protocol);
    if (!enqueue_unless_set(&waiter))
        return PARK_OK;
    return park_call_end(&call, park_waiter_sleep(&waiter, &call));
}

void park_event_notify_slow(park_event *event)
{
    struct park_bucket *bucket = park_bucket_lock(event);
    PARK_SWAP(&event->state, PARK_EVENT_SET, PARK_RELEASE);
    park_queue_release(bucket, event, PARK_QUEUE_EVENT);
}

static bool see_if_set(void *event, const struct park_waiter *waiter, uint64_t *bits)
{
    (void)waiter;
    (void)bits;
    return park_event_is_set(event);
}

const struct park_source_steps park_event_steps = {
    .protocol = &event_protocol,
    .take = see_if_set,
    .enqueue = enqueue_unless_set,
};
