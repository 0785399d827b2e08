/* park_mutex_run. The model has two slots, so a third request finds none. */
#include "common.h"

static park_mutex mutex;

/* Protected by the mutex. */
static int entries;

/* On its caller's stack, so a function that runs late, twice or unordered is caught. */
struct job {
    unsigned caller;
    int runs;
};

static void count(void *arg)
{
    struct job *job = arg;
    entries++;
    job->runs++;
    model_outcome(job->caller == model_self() ? "own" : "combined");
}

static void run_once(void)
{
    struct job job = {model_self(), 0};
    park_mutex_run(&mutex, count, &job);
    MODEL_ASSERT(job.runs == 1);
}

static void run_twice(void)
{
    run_once();
    run_once();
}

static void acquire(void)
{
    park_mutex_lock(&mutex);
}

static void leave(void)
{
    entries++;
    park_mutex_unlock(&mutex);
}

static void leave_and_run(void)
{
    if (model_choose(2))
        model_await_quiet();
    leave();
    run_once();
}

static void enter_plainly(void)
{
    acquire();
    leave();
}

static void check_unlocked(void)
{
    MODEL_ASSERT(mutex.state == 0 && bucket_is_idle(&mutex));
}

MODEL_SCENARIO(mutex_run_runs_each_function_once, .setup = acquire,
               .threads = {leave, run_twice, run_once}, .check = check_unlocked, .bound = 2,
               .outcomes = "own combined");

MODEL_SCENARIO(mutex_run_mixes_with_plain_locking, .setup = acquire,
               .threads = {leave_and_run, run_once, enter_plainly, run_once},
               .check = check_unlocked, .bound = 1, .outcomes = "own combined");

MODEL_SCENARIO(mutex_run_copes_with_more_requests_than_slots, .setup = acquire,
               .threads = {leave_and_run, run_once, run_once, run_once}, .check = check_unlocked,
               .bound = 1, .outcomes = "own combined");

static void acquire_in_a_crowd(void)
{
    spin_policy.crowd = true;
    acquire();
}

MODEL_SCENARIO(mutex_run_in_a_crowd_runs_each_function_once, .setup = acquire_in_a_crowd,
               .threads = {leave, run_twice, run_once}, .check = check_unlocked, .bound = 2,
               .outcomes = "own combined");

static bool has_run; /* protected by the mutex */
static park_event has_returned;

static void note_run(void *arg)
{
    (void)arg;
    has_run = true;
}

static void run_and_report(void)
{
    park_mutex_run(&mutex, note_run, NULL);
    park_event_notify(&has_returned);
}

static void run_and_hold_until_it_returns(void)
{
    run_once();
    acquire();
    if (has_run)
        park_event_wait(&has_returned);
    leave();
}

MODEL_SCENARIO(mutex_run_returns_once_served_though_the_mutex_stays_locked,
               .setup = acquire_in_a_crowd,
               .threads = {leave, run_and_hold_until_it_returns, run_and_report},
               .check = check_unlocked, .bound = 2, .outcomes = "own combined");

static park_event relocked;

/* The second request may sleep in the same slot before the first one's combiner comes to wake. */
static void run_relock_and_run(void)
{
    run_once();
    acquire();
    park_event_notify(&relocked);
    run_once();
}

static void leave_twice(void)
{
    model_await_quiet();
    leave();
    park_event_wait(&relocked);
    model_await_quiet();
    leave();
}

MODEL_SCENARIO(mutex_run_ignores_a_wake_for_an_earlier_request, .setup = acquire_in_a_crowd,
               .threads = {leave_twice, run_once, run_relock_and_run}, .check = check_unlocked,
               .bound = 1, .outcomes = "own combined");

static park_mutex other;
static int other_entries;

static void count_other(void *arg)
{
    (void)arg;
    other_entries++;
}

static void run_on_the_other(void)
{
    park_mutex_run(&other, count_other, NULL);
}

static void acquire_both(void)
{
    acquire();
    park_mutex_lock(&other);
}

static void leave_both(void)
{
    model_await_quiet();
    leave();
    count_other(NULL);
    park_mutex_unlock(&other);
}

MODEL_SCENARIO(mutex_run_serves_only_requests_for_its_own_mutex, .setup = acquire_both,
               .threads = {leave_both, run_twice, run_on_the_other}, .bound = 2, .outcomes = "own");
