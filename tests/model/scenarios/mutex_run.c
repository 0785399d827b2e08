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
