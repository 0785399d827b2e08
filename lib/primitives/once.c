#include "tsan.h"

#include "fork.h"
#include "kinds.h"
#include "runtime.h"
#include "thread.h"

#include <park/once.h>

enum {
    GENERATION_STEP = 8
};

/* A function that this thread is in the middle of. */
struct park_once_run {
    park_once *once;
    const struct park_once_run *outer;
};

static const struct park_protocol once_protocol = {
    .kind = PARK_QUEUE_ONCE,
    .wakes = PARK_WAKES_TOGETHER,
};

static uint8_t running_state(void)
{
    return (uint8_t)(park_fork_generation * GENERATION_STEP | PARK_ONCE_RUNNING);
}

static bool is_running(uint8_t state)
{
    return (state & ~PARK_ONCE_HAS_PARKED) == running_state();
}

/* Until a function has run, a fork need not touch thread-local storage, which might allocate. */
static bool any_has_run;

void park_once_after_fork(void)
{
    if (!any_has_run)
        return;
    for (const struct park_once_run *run = park_locals()->once_run; run; run = run->outer)
        run->once->state = running_state();
}

static void wait_for_runner(park_once *once)
{
    for (const struct park_once_run *run = park_locals()->once_run; run; run = run->outer) {
        if (run->once == once)
            park_misuse("park_once_call", "the function calls park_once_call on its own flag",
                        once);
    }

    PARK_OBSERVE_WAIT(once, PARK_WAIT_ONCE, false);
    struct park_call call = {.deadline = PARK_NEVER};
    struct park_waiter waiter;
    park_waiter_init(&waiter, once, &once_protocol);
    struct park_bucket *bucket = park_bucket_lock(once);
    uint8_t state = running_state();
    PARK_CAS(&once->state, &state, running_state() | PARK_ONCE_HAS_PARKED, PARK_RELAXED);
    if (!is_running(state)) {
        park_bucket_unlock(bucket);
        return;
    }
    park_queue_push(bucket, &waiter);
    park_bucket_unlock(bucket);
    park_waiter_sleep(&waiter, &call);
}

static void finish(park_once *once, uint8_t outcome)
{
    uint8_t state = running_state();
    PARK_ANNOTATE(release, once);
    if (PARK_CAS(&once->state, &state, outcome, PARK_RELEASE))
        return;
    PARK_OBSERVE_WAKE(once, PARK_WAIT_ONCE);
    struct park_bucket *bucket = park_bucket_lock(once);
    PARK_STORE(&once->state, outcome, PARK_RELEASE);
    park_queue_release(bucket, once, PARK_QUEUE_ONCE);
}

static int run_function(park_once *once, int (*function)(void *arg), void *arg)
{
    struct park_once_run run = {once, park_locals()->once_run};
    PARK_STORE(&any_has_run, true, PARK_RELAXED);
    park_locals()->once_run = &run;
    PARK_ANNOTATE(acquire, once);
    int result = function(arg);
    park_locals()->once_run = run.outer;
    finish(once, result == 0 ? PARK_ONCE_DONE : 0);
    return result;
}

int park_once_call_slow(park_once *once, int (*function)(void *arg), void *arg)
{
    for (uint8_t state; (state = PARK_LOAD(&once->state, PARK_ACQUIRE)) != PARK_ONCE_DONE;) {
        if (is_running(state))
            wait_for_runner(once);
        /* Acquire: what a failed attempt left behind. */
        else if (PARK_CAS(&once->state, &state, running_state(), PARK_ACQUIRE))
            return run_function(once, function, arg);
    }
    PARK_ANNOTATE(acquire, once);
    return 0;
}
