/* A waiter that no thread sleeps on, and what each primitive supplies to serve one. */
#ifndef PARK_LIB_ASYNC_H
#define PARK_LIB_ASYNC_H

#include "lot/queue.h"

#include <park/async.h>

/* It lies inside a park_async. A waker reads `waker`, and the rest is its owner's alone. */
struct park_async_waiter {
    struct park_waiter waiter;
    park_async_waker waker;
    const struct park_async_steps *steps;
    void *object;
    int64_t timer; /* when `tend` is due, while parked */
    int64_t span;  /* of the next timer */
    unsigned fork_generation;
    bool parked; /* it has been queued, and has not yet seen its bell rung */
};

/* None of these sleeps, or tells ThreadSanitizer anything. */
struct park_async_steps {
    enum park_queue_kind queue;

    /* Succeeds if that needs no wait. `waiter` is in no queue and was handed nothing; a try has
     * none. Only a notification stores to *bits. */
    bool (*take)(void *object, const struct park_waiter *waiter, uint64_t *bits);

    /* Queues the waiter and may set its timer, or returns false if the object is available. It may
     * take the object then, and sets `handed` if so. */
    bool (*enqueue)(struct park_async_waiter *wait);

    /* The timer is due and the waiter is queued. Unlocks the bucket, and sets the next timer. May
     * be null. */
    void (*tend)(struct park_async_waiter *wait, struct park_bucket *bucket);

    /* The waiter has left its queue, by a wake or by `leave`. May be null. */
    void (*dequeued)(void *object);

    /* Takes out a queued waiter, and unlocks the bucket. */
    void (*leave)(struct park_async_waiter *wait, struct park_bucket *bucket);

    /* A woken waiter gives up: what it was handed, or its wake, goes to the next. May be null. */
    void (*pass_on)(struct park_async_waiter *wait);
};

extern const struct park_async_steps park_event_steps;
extern const struct park_async_steps park_mutex_steps;
extern const struct park_async_steps park_notification_steps;
extern const struct park_async_steps park_sem_steps;

#endif
