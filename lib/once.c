#include "tsan.h"

#include "waiter.h"

#include <park/once.h>

/* The flag whose function this thread is running, if any. */
static PARK_THREAD_LOCAL const park_once *running;

static void wait_for_runner(park_once *once)
{
    if (*PARK_TLS(running) == once)
        park_misuse("park_once_call", "the function calls park_once_call on its own flag", once);

    struct park_call call = {.deadline = PARK_NEVER};
    struct park_waiter waiter;
    park_waiter_init(&waiter, once, PARK_QUEUE_ONCE);
    struct park_bucket *bucket = park_bucket_lock(once);
    uint8_t state = PARK_ONCE_RUNNING;
    PARK_CAS(&once->state, &state, PARK_ONCE_RUNNING | PARK_ONCE_HAS_PARKED, PARK_RELAXED);
    if (!(state & PARK_ONCE_RUNNING)) {
        park_bucket_unlock(bucket);
        return;
    }
    park_queue_push(bucket, &waiter);
    park_bucket_unlock(bucket);
    park_waiter_sleep(&waiter, &call, NULL, NULL);
}

static void finish(park_once *once, uint8_t outcome)
{
    uint8_t state = PARK_ONCE_RUNNING;
    PARK_ANNOTATE(release, once);
    if (PARK_CAS(&once->state, &state, outcome, PARK_RELEASE))
        return;
    struct park_bucket *bucket = park_bucket_lock(once);
    PARK_STORE(&once->state, outcome, PARK_RELEASE);
    park_queue_release(bucket, once, PARK_QUEUE_ONCE);
}

static int run(park_once *once, int (*function)(void *arg), void *arg)
{
    const park_once *outer = *PARK_TLS(running);
    *PARK_TLS(running) = once;
    PARK_ANNOTATE(acquire, once);
    int result = function(arg);
    *PARK_TLS(running) = outer;
    finish(once, result == 0 ? PARK_ONCE_DONE : 0);
    return result;
}

int park_once_call_slow(park_once *once, int (*function)(void *arg), void *arg)
{
    while (PARK_LOAD(&once->state, PARK_ACQUIRE) != PARK_ONCE_DONE) {
        uint8_t idle = 0;
        /* Acquire: what a failed attempt left behind. */
        if (PARK_CAS(&once->state, &idle, PARK_ONCE_RUNNING, PARK_ACQUIRE))
            return run(once, function, arg);
        wait_for_runner(once);
    }
    PARK_ANNOTATE(acquire, once);
    return 0;
}
