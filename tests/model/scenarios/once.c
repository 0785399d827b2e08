#include "common.h"

static park_once once;
static int runs;
static int failures_left;

static int initialise(void *target)
{
    runs++;
    /* Holds the flag while the others park on it. */
    if (model_choose(2))
        model_await_quiet();
    if (failures_left == 0) {
        ++*(int *)target;
        return 0;
    }
    failures_left--;
    return 7;
}

static int value;

static void call(void)
{
    int result = park_once_call(&once, initialise, &value);
    MODEL_ASSERT(result == 0 ? value == 1 : result == 7);
}

static void check_ran_once(void)
{
    MODEL_ASSERT(runs == 1 && once.state == PARK_ONCE_DONE);
}

MODEL_SCENARIO(once_runs_once_for_two, .threads = {call, call}, .check = check_ran_once,
               .bound = MODEL_EXHAUSTIVE);

MODEL_SCENARIO(once_runs_once_for_four, .threads = {call, call, call, call},
               .check = check_ran_once, .bound = 1);

static void fail_first(void)
{
    failures_left = 1;
}

static void check_ran_twice(void)
{
    MODEL_ASSERT(runs == 2 && once.state == PARK_ONCE_DONE);
}

MODEL_SCENARIO(once_is_retried_after_a_failure, .setup = fail_first, .threads = {call, call, call},
               .check = check_ran_twice, .bound = 2);

static park_event started;

static int announce(void *event)
{
    park_event_notify(event);
    value = 1;
    return 0;
}

static void run_first(void)
{
    MODEL_ASSERT(park_once_call(&once, announce, &started) == 0);
}

static void call_and_free(void)
{
    park_event_wait(&started);
    call();
    model_free(&once, sizeof once);
}

MODEL_SCENARIO(once_may_be_freed_while_its_runner_returns, .threads = {run_first, call_and_free},
               .bound = 5);
