#include "mutex_exclusion.h"

EXCLUSION_SCENARIOS(mutex);

static void check_unlocked(void)
{
    MODEL_ASSERT(mutex.state == 0 && bucket_is_idle(&mutex));
}

static void check_hand_off(void)
{
    check_unlocked();
    report_hand_off(&mutex);
}

static void try_to_enter(void)
{
    if (tried(park_mutex_trylock(&mutex)))
        leave();
}

MODEL_SCENARIO(mutex_trylock_races_a_wake, .setup = acquire,
               .threads = {leave, enter_once, try_to_enter}, .check = check_unlocked, .bound = 3,
               .outcomes = "taken busy");

MODEL_SCENARIO(mutex_hands_off_to_a_starved_waiter, .setup = acquire, .threads = {hog, enter_once},
               .check = check_hand_off, .bound = 2, .outcomes = "hand-off");

MODEL_SCENARIO(mutex_hands_off_along_a_queue, .setup = acquire,
               .threads = {hog, enter_once, enter_once, enter_once}, .check = check_hand_off,
               .bound = 1, .outcomes = "hand-off");

static void enter_in_time(void)
{
    park_deadline deadline = model_deadline();
    if (in_time(park_mutex_lock_timed(&mutex, deadline, 0), deadline))
        leave();
}

MODEL_SCENARIO(mutex_timeout_races_an_unlock, .setup = acquire, .threads = {leave, enter_in_time},
               .check = check_unlocked, .bound = 4, .outcomes = "ok timeout");

MODEL_SCENARIO(mutex_timeout_races_a_hand_off, .setup = acquire, .threads = {hog, enter_in_time},
               .check = check_hand_off, .bound = 2, .outcomes = "ok timeout hand-off");

MODEL_SCENARIO(mutex_timeout_strands_no_other_waiter, .setup = acquire,
               .threads = {leave, enter_in_time, enter_once}, .check = check_unlocked, .bound = 2,
               .outcomes = "ok timeout");

MODEL_SCENARIO(mutex_timeout_of_a_passed_over_waiter_strands_no_other, .setup = acquire,
               .threads = {hog, enter_in_time, enter_once}, .check = check_unlocked, .bound = 2,
               .outcomes = "ok timeout");

MODEL_SCENARIO(mutex_woken_waiter_that_gives_up_wakes_the_next, .setup = acquire,
               .threads = {barge_and_stall, enter_in_time, enter_once}, .check = check_unlocked,
               .bound = 2, .outcomes = "ok timeout");

MODEL_SCENARIO(mutex_two_timeouts_strand_no_other_waiter, .setup = acquire,
               .threads = {release_and_barge, enter_in_time, enter_in_time, enter_once},
               .check = check_unlocked, .bound = 1, .outcomes = "ok timeout");

static void enter_unless_interrupted(void)
{
    if (uninterrupted(park_mutex_lock_timed(&mutex, PARK_FOREVER, PARK_INTERRUPTIBLE)))
        leave();
}

MODEL_SCENARIO(mutex_signal_strands_no_other_waiter, .setup = acquire,
               .threads = {release_and_barge, enter_unless_interrupted, enter_once},
               .check = check_unlocked, .bound = 2, .outcomes = "ok interrupted");

static void leave_fairly(void)
{
    entries++;
    park_mutex_unlock_fair(&mutex);
}

static void pass_to_the_sleeper(void)
{
    model_await_quiet();
    leave_fairly();
    acquire();
    MODEL_ASSERT(entries == 2);
    release();
}

MODEL_SCENARIO(mutex_fair_unlock_lets_nobody_overtake, .setup = acquire,
               .threads = {pass_to_the_sleeper, enter_once}, .check = check_unlocked, .bound = 3);

static void enter_fairly(void)
{
    acquire();
    leave_fairly();
}

MODEL_SCENARIO(mutex_fair_unlock_races_a_timeout, .setup = acquire,
               .threads = {leave_fairly, enter_in_time, enter_fairly}, .check = check_hand_off,
               .bound = 2, .outcomes = "ok timeout hand-off");

static void enter_and_free(void)
{
    enter_once();
    free_lock();
}

MODEL_SCENARIO(mutex_may_be_freed_after_a_fair_unlock, .setup = acquire,
               .threads = {leave_fairly, enter_and_free}, .bound = MODEL_EXHAUSTIVE);

static bool unlocked_by[2];

static void try_to_unlock(void)
{
    unlocked_by[model_self()] = park_mutex_try_unlock(&mutex);
}

static void check_one_unlocked(void)
{
    MODEL_ASSERT(unlocked_by[0] != unlocked_by[1]);
    check_unlocked();
}

MODEL_SCENARIO(mutex_is_unlocked_by_one_of_two_that_try, .setup = acquire,
               .threads = {try_to_unlock, try_to_unlock}, .check = check_one_unlocked,
               .bound = MODEL_EXHAUSTIVE);

static void leave_by_trying(void)
{
    entries++;
    MODEL_ASSERT(park_mutex_try_unlock(&mutex));
}

MODEL_SCENARIO(mutex_may_be_unlocked_by_another_thread, .setup = acquire,
               .threads = {enter_once, leave_by_trying, enter_once}, .check = check_unlocked,
               .bound = 2);

static void report_rescue(void)
{
    bool rescued = counted(&mutex, PARK_STAT_RESCUES);
    MODEL_ASSERT(park_cheap_unlock || !rescued);
    if (rescued || !park_cheap_unlock)
        model_outcome("rescued-if-cheap");
}

MODEL_SCENARIO(mutex_watcher_survives_a_cheap_unlock, .setup = acquire,
               .threads = {leave, enter_once, enter_once}, .check = report_rescue, .bound = 2,
               .outcomes = "rescued-if-cheap");

static void make_the_last_urgent(void)
{
    spin_policy.urgent = 1 << 2;
    acquire();
}

static void pass_on_fairly(void)
{
    model_await_quiet();
    leave_fairly();
}

static void enter_ahead(void)
{
    acquire();
    MODEL_ASSERT(entries == 1);
    leave();
}

MODEL_SCENARIO(mutex_real_time_waiter_goes_first, .setup = make_the_last_urgent,
               .threads = {pass_on_fairly, enter_once, enter_ahead}, .check = check_unlocked,
               .bound = 2);

MODEL_SCENARIO(mutex_real_time_waiter_that_times_out_strands_nobody, .setup = make_the_last_urgent,
               .threads = {release_and_barge, enter_once, enter_in_time}, .check = check_unlocked,
               .bound = 2, .outcomes = "ok timeout");
