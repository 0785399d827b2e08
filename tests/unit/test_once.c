#include "unit.h"

TestSuite(once, .init = harness_start);

static park_once once;
static int runs;

static int return_argument(void *result)
{
    runs++;
    return *(int *)result;
}

Test(once, returns_each_failure_and_retries_until_a_success)
{
    int results[] = {-1, 7, INT32_MIN, 0};
    for (size_t i = 0; i < COUNT_OF(results); i++)
        cr_assert_eq(park_once_call(&once, return_argument, &results[i]), results[i]);
    cr_assert_eq(park_once_call(&once, return_argument, &results[0]), 0);
    cr_assert_eq(runs, 4);
}

static int failures_wanted;
static atomic_int failures_seen;

static void reset(void)
{
    once = (park_once){0};
    runs = 0;
    failures_wanted = (int)random_below(4);
    POKE(failures_seen, 0);
}

static int fail_at_first(UNUSED void *arg)
{
    int run = runs;
    sleep_for(random_below(50 * US));
    runs = run + 1;
    return run < failures_wanted;
}

static void call(UNUSED int thread)
{
    if (park_once_call(&once, fail_at_first, NULL) != 0)
        ADD(failures_seen, 1);
    else
        REQUIRE_EQ(runs, failures_wanted + 1);
}

static void require_one_success(void)
{
    REQUIRE_EQ(runs, failures_wanted + 1);
    REQUIRE_EQ(PEEK(failures_seen), failures_wanted);
}

Test(once, racing_callers_succeed_once_and_each_failure_goes_to_its_own_caller)
{
    run_rounds((struct rounds){8, 300, reset, call, require_one_success});
}

static void call_and_succeed(UNUSED void *arg)
{
    REQUIRE_EQ(park_once_call(&once, return_argument, &(int){0}), 0);
    REQUIRE_EQ(runs, 1);
}

static int gather_waiters_and_fail(UNUSED void *arg)
{
    for (int i = 0; i < 5; i++)
        SPAWN_PARKED(call_and_succeed, NULL);
    REQUIRE_EQ(runs, 0);
    return 9;
}

Test(once, a_parked_caller_takes_over_after_a_failure)
{
    cr_assert_eq(park_once_call(&once, gather_waiters_and_fail, NULL), 9);
    join_all();
    cr_assert_eq(runs, 1);
}

static int call_another(void *other)
{
    return park_once_call(other, return_argument, &(int){0});
}

Test(once, its_function_may_call_another_flag)
{
    park_once other = {0};
    cr_assert_eq(park_once_call(&once, call_another, &other), 0);
    cr_assert_eq(call_another(&other), 0);
    cr_assert_eq(runs, 1);
}
