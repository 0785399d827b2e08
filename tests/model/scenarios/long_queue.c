/* A newcomer to a long queue of a mutex leaves HAS_PARKED to the woken thread. Here any queue is
 * long, and no timer may be needed unless a cheap unlock has erased the bit or a waiter stops. */
#include "mutex_exclusion.h"

#include <park/async.h>

static void hold(void)
{
    spin_policy.long_queue = true;
    acquire();
}

static void check_unlocked(void)
{
    MODEL_ASSERT(mutex.state == 0 && bucket_is_idle(&mutex));
}

static park_event barged;

/* Thread 0 leaves a wake in flight, and the mutex locked. */
static void barge(void)
{
    model_await_quiet();
    release();
    acquire();
    park_event_notify(&barged);
}

static void await_the_barger(void)
{
    park_event_wait(&barged);
    model_await_quiet();
}

/* It queues behind the others, for an unlock by another thread. */
static void barge_and_queue(void)
{
    barge();
    if (model_choose(2))
        model_pass_time();
    enter_once();
}

static void release_for_the_barger(void)
{
    await_the_barger();
    leave();
}

static void enter_in_time(void)
{
    park_deadline deadline = model_deadline();
    if (in_time(park_mutex_lock_timed(&mutex, deadline, 0), deadline))
        leave();
}

static void enter_unless_interrupted(void)
{
    if (uninterrupted(park_mutex_lock_timed(&mutex, PARK_FOREVER, PARK_INTERRUPTIBLE)))
        leave();
}

MODEL_SCENARIO(mutex_long_queue_outlasts_a_waiter_that_times_out, .setup = hold,
               .threads = {barge_and_queue, enter_in_time, enter_once, release_for_the_barger},
               .check = check_unlocked, .bound = 1, .outcomes = "ok timeout");

MODEL_SCENARIO(mutex_long_queue_outlasts_a_waiter_that_is_interrupted, .setup = hold,
               .threads = {barge_and_queue, enter_unless_interrupted, enter_once,
                           release_for_the_barger},
               .check = check_unlocked, .bound = 1, .outcomes = "ok interrupted");

static void leave_and_barge(void)
{
    leave();
    enter_once();
}

static void report_rescue(void)
{
    check_unlocked();
    if (counted(&mutex, PARK_STAT_RESCUES) || !park_cheap_unlock)
        model_outcome("rescued-if-cheap");
}

MODEL_SCENARIO(mutex_long_queue_outlasts_an_erased_bit, .setup = hold,
               .threads = {leave_and_barge, enter_once, enter_once}, .check = report_rescue,
               .bound = 2, .outcomes = "rescued-if-cheap");

/* Nobody polls these again, so each is a waiter that stops. */
static park_async front;
static park_async back;

static void ignore_the_wake(uint64_t first, uint64_t second)
{
    (void)first;
    (void)second;
}

static void queue(park_async *wait)
{
    park_deadline timer;
    park_async_begin(wait, park_source_mutex(&mutex), (park_async_waker){.wake = ignore_the_wake});
    MODEL_ASSERT(!park_async_poll(wait, NULL, &timer));
}

static void hold_ahead_of_a_task(void)
{
    hold();
    queue(&front);
}

static void cancel_the_woken_task(void)
{
    await_the_barger();
    if (model_choose(2)) {
        leave();
        park_async_cancel(&front);
    } else {
        park_async_cancel(&front);
        leave();
    }
}

MODEL_SCENARIO(mutex_long_queue_outlasts_a_woken_task_that_is_cancelled,
               .setup = hold_ahead_of_a_task,
               .threads = {barge_and_queue, enter_once, cancel_the_woken_task},
               .check = check_unlocked, .bound = 2);

static void barge_and_need_a_backstop(void)
{
    barge();
    model_permit_rescue();
    enter_once();
    park_async_cancel(&front);
}

MODEL_SCENARIO(mutex_long_queue_gets_past_a_woken_waiter_that_stops, .setup = hold_ahead_of_a_task,
               .threads = {barge_and_need_a_backstop, enter_once, release_for_the_barger},
               .check = check_unlocked, .bound = 2);

static park_event served;

static void enter_and_tell(void)
{
    enter_once();
    park_event_notify(&served);
}

/* It takes the only backstop with it, so it must wake the sleeper as it goes. */
static void come_and_give_up(void)
{
    barge();
    queue(&back);
    bool relied = PARK_FETCH_OR(&mutex.state, 0, PARK_RELAXED) == PARK_MUTEX_LOCKED;
    if (relied)
        model_outcome("relied");
    leave();
    park_async_cancel(&back);
    park_event_wait(&served);
    park_async_cancel(&front);
}

MODEL_SCENARIO(mutex_long_queue_newcomer_that_gives_up_wakes_the_next,
               .setup = hold_ahead_of_a_task, .threads = {come_and_give_up, enter_and_tell},
               .check = check_unlocked, .bound = 0, .outcomes = "relied");
