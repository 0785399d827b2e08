/* park_wait_any among plain waiters, which must get whatever it does not take. */
#include "common.h"

static park_sem sems[2];
static park_mutex mutexes[2];
static park_notification notification;
static park_event event;
static park_stop token;
static int messages[2];

enum {
    NONE = 2
};

/* In either order, since the model's draws are always the same. Returns 0, 1 or NONE. */
static size_t either(park_source a, park_source b, park_deadline deadline, park_flags flags)
{
    size_t which;
    size_t swapped = model_choose(2);
    park_source sources[] = {swapped ? b : a, swapped ? a : b};
    park_status status = park_wait_any(sources, 2, &which, NULL, deadline, flags);
    MODEL_ASSERT((status == PARK_OK) == (which != NONE));
    MODEL_ASSERT(status != PARK_TIMEOUT || model_is_due(deadline));
    if (status != PARK_OK)
        model_outcome(status == PARK_STOPPED ? "stopped" : "timeout");
    return which == NONE ? NONE : which ^ swapped;
}

static size_t either_permit(park_deadline deadline, park_flags flags)
{
    size_t which = either(park_source_sem(&sems[0]), park_source_sem(&sems[1]), deadline, flags);
    MODEL_ASSERT(which == NONE || messages[which] == 1);
    return which;
}

static void post(size_t which)
{
    messages[which] = 1;
    park_sem_post(&sems[which]);
}

static void post_first(void)
{
    post(0);
}

static void post_second(void)
{
    post(1);
}

static void take_both_and_free(void)
{
    size_t which = either_permit(PARK_FOREVER, 0);
    model_outcome(which ? "second" : "first");
    MODEL_ASSERT(either_permit(PARK_FOREVER, 0) == 1 - which);
    model_free(sems, sizeof sems);
}

MODEL_SCENARIO(any_signal_takes_one_permit_at_a_time,
               .threads = {take_both_and_free, post_first, post_second}, .bound = 2,
               .outcomes = "first second");

static void post_both_to_sleepers(void)
{
    model_await_quiet();
    post(0);
    post(1);
}

static void borrow_either(void)
{
    if (either_permit(PARK_FOREVER, 0) == 0)
        park_sem_post(&sems[0]);
}

static void take_first(void)
{
    park_sem_wait(&sems[0]);
    MODEL_ASSERT(messages[0] == 1);
}

static void check_sems(void)
{
    MODEL_ASSERT(sems[0].state == 0 && sems[1].state <= 1);
    MODEL_ASSERT(bucket_is_idle(&sems[0]) && bucket_is_idle(&sems[1]) && bucket_is_idle(&token));
}

MODEL_SCENARIO(any_signal_passes_on_the_wake_that_it_does_not_use,
               .threads = {post_both_to_sleepers, borrow_either, take_first}, .check = check_sems,
               .bound = 2);

static void borrow_or_give_up(void)
{
    park_stop_use(&token);
    if (either_permit(model_deadline(), PARK_STOPPABLE) == 0) {
        model_outcome("ok");
        park_sem_post(&sems[0]);
    }
}

static void request(void)
{
    park_stop_request(&token);
}

MODEL_SCENARIO(any_signal_stop_timeout_and_post_race,
               .threads = {borrow_or_give_up, take_first, post_first, request}, .check = check_sems,
               .bound = 1, .outcomes = "ok timeout stopped");

static void wait_until_stopped(void)
{
    park_stop_use(&token);
    MODEL_ASSERT(either_permit(PARK_FOREVER, PARK_STOPPABLE) == NONE);
    model_free(&token, sizeof token);
}

MODEL_SCENARIO(any_signal_sees_a_stop_at_any_step, .threads = {wait_until_stopped, request},
               .bound = 3, .outcomes = "stopped");

static void send_bits_and_set(void)
{
    if (model_choose(2))
        model_await_quiet();
    park_notification_signal(&notification, 5);
    park_event_notify(&event);
}

static void borrow_bits_or_see_event(void)
{
    if (either(park_source_notification(&notification), park_source_event(&event), PARK_FOREVER,
               0) == 0)
        park_notification_signal(&notification, 5);
}

static void take_bits(void)
{
    MODEL_ASSERT(park_notification_wait(&notification) == 5);
}

MODEL_SCENARIO(any_signal_strands_no_bits,
               .threads = {send_bits_and_set, borrow_bits_or_see_event, take_bits}, .bound = 2);

static void lock_both(void)
{
    park_mutex_lock(&mutexes[0]);
    park_mutex_lock(&mutexes[1]);
}

static void leave(size_t which)
{
    messages[which]++;
    park_mutex_unlock(&mutexes[which]);
}

static void unlock_both(void)
{
    if (model_choose(2))
        model_await_quiet();
    leave(0);
    leave(1);
}

static void enter_either(void)
{
    leave(either(park_source_mutex(&mutexes[0]), park_source_mutex(&mutexes[1]), PARK_FOREVER, 0));
}

static void enter_first(void)
{
    park_mutex_lock(&mutexes[0]);
    leave(0);
}

static void check_mutexes(void)
{
    for (size_t i = 0; i < 2; i++)
        MODEL_ASSERT(mutexes[i].state == 0 && bucket_is_idle(&mutexes[i]));
}

MODEL_SCENARIO(any_mutex_passes_on_the_role_of_a_designated_waker, .setup = lock_both,
               .threads = {unlock_both, enter_either, enter_first}, .check = check_mutexes,
               .bound = 2);

MODEL_SCENARIO(any_mutex_two_threads_share_two_queues, .setup = lock_both,
               .threads = {unlock_both, enter_either, enter_either}, .check = check_mutexes,
               .bound = 1);

/* The second mutex stays locked, so only the backstop makes up for an erased HAS_PARKED. */
static void unlock_first(void)
{
    leave(0);
}

MODEL_SCENARIO(any_mutex_watches_for_an_erasure, .setup = lock_both,
               .threads = {unlock_first, enter_either}, .bound = 3);

static void enter_first_named_twice(void)
{
    either(park_source_mutex(&mutexes[0]), park_source_mutex(&mutexes[0]), PARK_FOREVER, 0);
    leave(0);
}

MODEL_SCENARIO(any_mutex_may_be_named_twice, .setup = lock_both,
               .threads = {unlock_both, enter_first_named_twice, enter_first},
               .check = check_mutexes, .bound = 1);

/* The waiter loses a race for each, so that both are then offered or handed to it. */
static void hog_both(void)
{
    model_await_quiet();
    unlock_both();
    lock_both();
    model_await_quiet();
    model_pass_time();
    if (model_choose(2)) {
        unlock_both();
        return;
    }
    park_mutex_unlock_fair(&mutexes[0]);
    park_mutex_unlock_fair(&mutexes[1]);
}

static void check_hand_off(void)
{
    check_mutexes();
    report_hand_off(&mutexes[0]);
}

MODEL_SCENARIO(any_mutex_keeps_one_of_two_hand_offs, .setup = lock_both,
               .threads = {hog_both, enter_either, enter_first}, .check = check_hand_off,
               .bound = 1, .outcomes = "hand-off");

/* The watcher leaves, and wakes a thread to take over that leaves too. The unlock, which has loaded
 * the byte before any of them came, then erases HAS_PARKED. */
static void enter_first_or_see_event(void)
{
    if (either(park_source_mutex(&mutexes[0]), park_source_event(&event), PARK_FOREVER, 0) == 0)
        leave(0);
}

static void enter_first_or_time_out_and_set(void)
{
    if (park_mutex_lock_timed(&mutexes[0], model_deadline(), 0) == PARK_OK)
        leave(0);
    park_event_notify(&event);
}

MODEL_SCENARIO(any_mutex_passes_on_the_role_of_a_watcher, .setup = lock_both,
               .threads = {unlock_first, enter_first_or_time_out_and_set, enter_first_or_see_event,
                           enter_first},
               .bound = 1);

static void post_and_request(void)
{
    post(0);
    request();
}

static void take_despite_the_stop(void)
{
    park_stop_use(&token);
    MODEL_ASSERT(either_permit(PARK_FOREVER, PARK_STOPPABLE) == 0);
}

/* So a pool that is stopped first runs every job that it was given. */
MODEL_SCENARIO(any_signal_takes_what_came_before_the_stop,
               .threads = {take_despite_the_stop, post_and_request}, .check = check_sems,
               .bound = 3);
