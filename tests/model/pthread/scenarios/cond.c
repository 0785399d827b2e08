/* The preload's condition variable, with its mutex. */
#include "pthread/protocol/cond.h"

#include "../sleep.h"
#include "pthread/protocol/mutex.h"

enum {
    VICTIM = 1
};

static uint64_t cond;
static struct preload_mutex mutex;
static int tokens;

static void lock(void)
{
    MODEL_ASSERT(preload_mutex_take_fast(&mutex) || preload_mutex_take_slow(&mutex, 0, NO_TIMEOUT));
}

/* A `cancelled` thread does not act on its wake. */
static bool wait_by(struct preload_timeout timeout, bool cancelled)
{
    uint64_t entry = preload_cond_enter(&cond);
    preload_mutex_release(&mutex);
    bool signalled = preload_cond_spin(&cond, entry) || preload_cond_sleep(&cond, entry, timeout);
    if (cancelled)
        preload_cond_pass_wake_on(&cond);
    preload_cond_leave(&cond);
    lock();
    return signalled;
}

static void take(void)
{
    lock();
    while (tokens == 0)
        wait_by(NO_TIMEOUT, false);
    tokens--;
    preload_mutex_release(&mutex);
}

static void give(int count)
{
    lock();
    tokens += count;
    preload_mutex_release(&mutex);
    preload_cond_notify(&cond, count > 1);
}

static void give_one(void)
{
    give(1);
}

static void give_one_twice(void)
{
    give(1);
    give(1);
}

static void give_two(void)
{
    give(2);
}

static void check_idle(void)
{
    MODEL_ASSERT(cond >> 32 == 0);
}

MODEL_SCENARIO(preload_cond_signal_wakes_a_waiter, .threads = {take, give_one}, .check = check_idle,
               .bound = 4);
MODEL_SCENARIO(preload_cond_each_signal_wakes_a_waiter, .threads = {take, take, give_one_twice},
               .check = check_idle, .bound = 2);
MODEL_SCENARIO(preload_cond_signals_race, .threads = {take, take, give_one, give_one},
               .check = check_idle, .bound = 1);
MODEL_SCENARIO(preload_cond_broadcast_wakes_all, .threads = {take, take, give_two},
               .check = check_idle, .bound = 2);

/* The signal for its first token may still be on its way during its second wait. */
static void take_twice_without_a_loop(void)
{
    for (int i = 0; i < 2; i++) {
        lock();
        uint32_t before = (uint32_t)PARK_FETCH_ADD(&cond, 0, PARK_RELAXED);
        if (tokens == 0) {
            wait_by(NO_TIMEOUT, false);
            MODEL_ASSERT((uint32_t)PARK_FETCH_ADD(&cond, 0, PARK_RELAXED) != before);
        }
        tokens -= tokens != 0;
        preload_mutex_release(&mutex);
    }
}

MODEL_SCENARIO(preload_cond_lone_waiter_returns_only_for_a_signal,
               .threads = {take_twice_without_a_loop, give_one_twice}, .check = check_idle,
               .bound = 3);

static void start_before_the_wrap(void)
{
    cond = UINT32_MAX;
    tokens = 1;
}

static void pass_the_token(void)
{
    take();
    give(1);
}

static void pass_the_token_twice(void)
{
    pass_the_token();
    pass_the_token();
}

/* The pattern in which glibc's can lose a signal. */
MODEL_SCENARIO(preload_cond_makes_a_lock, .setup = start_before_the_wrap,
               .threads = {pass_the_token_twice, pass_the_token, pass_the_token},
               .check = check_idle, .bound = 2);

/* It sends the signal on only if it was told of one. */
static void wait_in_time(void)
{
    lock();
    bool signalled = wait_by(model_timeout(), false);
    model_outcome(signalled ? "ok" : "timeout");
    preload_mutex_release(&mutex);
    if (signalled)
        preload_cond_notify(&cond, false);
}

static void wait_and_be_cancelled(void)
{
    lock();
    wait_by(model_timeout(), true);
    preload_mutex_release(&mutex);
}

MODEL_SCENARIO(preload_cond_timeout_swallows_no_signal, .threads = {take, wait_in_time, give_one},
               .check = check_idle, .bound = 2, .outcomes = "ok timeout");
MODEL_SCENARIO(preload_cond_cancellation_swallows_no_signal,
               .threads = {take, wait_and_be_cancelled, give_one}, .check = check_idle, .bound = 2);

static void wait_unless_closed(struct preload_timeout timeout)
{
    lock();
    while (tokens == 0 && wait_by(timeout, false))
        continue;
    preload_mutex_release(&mutex);
}

static void wait_until_closed(void)
{
    wait_unless_closed(NO_TIMEOUT);
}

static void wait_for_a_while(void)
{
    wait_unless_closed(model_timeout());
}

static void destroy(void)
{
    preload_cond_drain(&cond);
    model_free(&cond, sizeof cond);
}

static void close_and_destroy(void)
{
    lock();
    tokens = 1;
    preload_cond_notify(&cond, true);
    destroy();
    preload_mutex_release(&mutex);
}

MODEL_SCENARIO(preload_cond_may_be_freed_after_a_broadcast,
               .threads = {wait_until_closed, wait_for_a_while, close_and_destroy}, .bound = 2);

/* Nothing but the variable orders the signaller before the waiter that frees it. */
static uint64_t first_entry;

static void enter_first(void)
{
    first_entry = preload_cond_enter(&cond);
}

static void wait_and_destroy(void)
{
    while ((uint32_t)PARK_LOAD(&cond, PARK_RELAXED) == (uint32_t)first_entry)
        preload_cond_sleep(&cond, first_entry, NO_TIMEOUT);
    preload_cond_leave(&cond);
    destroy();
}

static void signal_only(void)
{
    preload_cond_notify(&cond, false);
}

MODEL_SCENARIO(preload_cond_may_be_freed_by_its_waiter, .setup = enter_first,
               .threads = {wait_and_destroy, signal_only}, .bound = MODEL_EXHAUSTIVE);

static uint32_t stopped;

static void set(uint32_t *flag)
{
    PARK_STORE(flag, 1, PARK_RELAXED);
    preload_wake(flag, WAKE_ALL, ROLE_ANY);
}

static void await(const uint32_t *flag)
{
    while (!PARK_LOAD(flag, PARK_RELAXED))
        preload_sleep(flag, 0, ROLE_ANY, NO_TIMEOUT);
}

static uint32_t served;

/* The victim may be anywhere in its wait, but does not hold the mutex. */
static void collect(void)
{
    lock();
    model_stop(VICTIM);
    preload_mutex_release(&mutex);
    set(&stopped);
    give(1);
    await(&served);
    model_resume(VICTIM);
    give(1);
}

static void take_after_the_stop(void)
{
    await(&stopped);
    take();
    set(&served);
}

MODEL_SCENARIO(preload_cond_serves_others_past_a_stopped_waiter,
               .threads = {collect, take, take_after_the_stop}, .check = check_idle, .bound = 2);
