#include "tsan.h"

#include "kinds.h"

#include <park/barrier.h>

static const struct park_protocol barrier_protocol = {
    .kind = PARK_QUEUE_BARRIER,
    .wakes = PARK_WAKES_TOGETHER,
};

void park_barrier_init(park_barrier *barrier, uint32_t count)
{
    if (count == 0)
        park_misuse(__func__, "the count is 0", barrier);
    barrier->count = count;
}

bool park_barrier_wait(park_barrier *barrier)
{
    uint32_t count = barrier->count;
    if (count == 0)
        park_misuse(__func__, "the barrier has no count: call park_barrier_init", barrier);

    struct park_call call = {.deadline = PARK_NEVER};
    struct park_waiter waiter;
    park_waiter_init(&waiter, barrier, &barrier_protocol);
    /* The bucket stands for the barrier, which may be freed before a woken thread runs. */
    PARK_ANNOTATE(release, park_bucket_of(barrier));
    struct park_bucket *bucket = park_bucket_lock(barrier);
    const struct park_waiter *first = park_queue_first(bucket, barrier, PARK_QUEUE_BARRIER);
    bool last = (first ? first->length : 0) + 1 >= count;
    if (last) {
        park_queue_release(bucket, barrier, PARK_QUEUE_BARRIER);
    } else {
        park_queue_push(bucket, &waiter);
        park_bucket_unlock(bucket);
        park_waiter_spin(&waiter, PARK_SPIN_FOR_GROUP);
        park_waiter_sleep(&waiter, &call);
    }
    PARK_ANNOTATE(acquire, bucket);
    return last;
}
