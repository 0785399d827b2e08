/* Asynchronous waiters among threads. Each has a thread of its own, which stands in for a loop. */
#include "mutex_exclusion.h"

#include <park/async.h>

static uint32_t executors[4];

static void wake(uint64_t thread, uint64_t unused)
{
    (void)unused;
    PARK_SWAP(&executors[thread], 1, PARK_RELEASE);
    park_backend_wake(&executors[thread], false);
}

static void await_wake(park_deadline timer)
{
    uint32_t *woken = &executors[model_self()];
    while (PARK_SWAP(woken, 0, PARK_ACQUIRE) == 0) {
        int64_t left = timer.ns == PARK_NEVER ? PARK_NEVER : timer.ns - park_backend_now();
        if (left <= 0)
            return;
        park_backend_wait(woken, 0, left, false);
    }
}

static void begin(park_async *wait, park_source source)
{
    park_async_begin(wait, source, (park_async_waker){wake, model_self(), 0});
}

/* The wait dies with the frame, so a waker that touches it late is caught. */
static uint64_t await(park_source source)
{
    park_async wait;
    park_deadline timer;
    uint64_t bits;
    begin(&wait, source);
    while (!park_async_poll(&wait, &bits, &timer))
        await_wake(timer);
    return bits;
}

/* Cancels without another poll, on a wake or at any moment before. */
static bool take_or_cancel(park_source source)
{
    park_async wait;
    park_deadline timer;
    park_deadline deadline = model_deadline();
    begin(&wait, source);
    if (park_async_poll(&wait, NULL, &timer))
        return true;
    await_wake(deadline);
    park_async_cancel(&wait);
    return false;
}

static void enter_as_a_task(void)
{
    await(park_source_mutex(&mutex));
    leave();
}

static void enter_or_cancel(void)
{
    if (take_or_cancel(park_source_mutex(&mutex)))
        leave();
}

static void enter_as_a_task_and_free(void)
{
    enter_as_a_task();
    free_lock();
}

static void check_unlocked(void)
{
    MODEL_ASSERT(mutex.state == 0 && bucket_is_idle(&mutex));
}

static void check_hand_off(void)
{
    check_unlocked();
    report_hand_off(&mutex);
}

static void check_rescue(void)
{
    check_unlocked();
    if (counted(&mutex, PARK_STAT_RESCUES) || !park_cheap_unlock)
        model_outcome("rescued-if-cheap");
}

/* The task has lost a race, so the next release makes it an offer. */
static void cancel_after_a_lost_race(void)
{
    park_async wait;
    park_deadline timer;
    begin(&wait, park_source_mutex(&mutex));
    for (int polls = 0; polls < 2; polls++) {
        if (park_async_poll(&wait, NULL, &timer)) {
            leave();
            return;
        }
        await_wake(timer);
    }
    park_async_cancel(&wait);
}

MODEL_SCENARIO(async_mutex_may_be_freed_by_the_task, .setup = acquire,
               .threads = {leave, enter_as_a_task_and_free}, .bound = 4);

MODEL_SCENARIO(async_mutex_task_watches_for_a_thread, .setup = acquire,
               .threads = {leave, enter_as_a_task, enter_once}, .check = check_rescue, .bound = 2,
               .outcomes = "rescued-if-cheap");

MODEL_SCENARIO(async_mutex_is_handed_to_a_starved_task, .setup = acquire,
               .threads = {hog, enter_as_a_task, enter_as_a_task}, .check = check_hand_off,
               .bound = 1, .outcomes = "hand-off");

MODEL_SCENARIO(async_mutex_cancel_races_an_unlock, .setup = acquire,
               .threads = {leave, enter_or_cancel, enter_once}, .check = check_unlocked,
               .bound = 2);

MODEL_SCENARIO(async_mutex_cancel_passes_on_a_wake_or_a_hand_off, .setup = acquire,
               .threads = {hog, cancel_after_a_lost_race, enter_as_a_task}, .check = check_hand_off,
               .bound = 1, .outcomes = "hand-off");

MODEL_SCENARIO(async_mutex_tasks_queue_with_threads, .setup = acquire,
               .threads = {release_and_barge, enter_once, enter_or_cancel, enter_as_a_task},
               .check = check_unlocked, .bound = 1);

static park_sem sem;
static park_notification notification;
static park_event event;
static int message;

static void post(void)
{
    if (model_choose(2))
        let_others_park();
    message = 1;
    park_sem_post(&sem);
}

static void borrow_a_permit_or_cancel(void)
{
    if (take_or_cancel(park_source_sem(&sem)))
        park_sem_post(&sem);
}

static void take_a_permit(void)
{
    await(park_source_sem(&sem));
    MODEL_ASSERT(message == 1);
}

static void check_sem(void)
{
    MODEL_ASSERT(sem.state == 0 && bucket_is_idle(&sem));
}

MODEL_SCENARIO(async_signal_cancel_loses_no_permit,
               .threads = {post, borrow_a_permit_or_cancel, take_a_permit}, .check = check_sem,
               .bound = 2);

static void send_bits(void)
{
    message = 1;
    park_notification_signal(&notification, 5);
}

static void borrow_the_bits_or_cancel(void)
{
    if (take_or_cancel(park_source_notification(&notification)))
        park_notification_signal(&notification, 5);
}

static void take_the_bits(void)
{
    MODEL_ASSERT(await(park_source_notification(&notification)) == 5 && message == 1);
}

static void check_notification(void)
{
    MODEL_ASSERT(notification.pending == 0 && bucket_is_idle(&notification));
}

MODEL_SCENARIO(async_signal_cancel_strands_no_bits,
               .threads = {send_bits, borrow_the_bits_or_cancel, take_the_bits},
               .check = check_notification, .bound = 2);

static void set_the_event(void)
{
    message = 1;
    park_event_notify(&event);
}

static void see_the_event_or_cancel(void)
{
    MODEL_ASSERT(!take_or_cancel(park_source_event(&event)) || message == 1);
}

static void see_the_event(void)
{
    await(park_source_event(&event));
    MODEL_ASSERT(message == 1);
}

static void check_event(void)
{
    MODEL_ASSERT(event.state == PARK_EVENT_SET && bucket_is_idle(&event));
}

MODEL_SCENARIO(async_signal_cancel_leaves_an_event_to_the_others,
               .threads = {set_the_event, see_the_event_or_cancel, see_the_event},
               .check = check_event, .bound = 2);
