#include "common.h"

static park_group group;
static int results[4];

static void add_two(void)
{
    park_group_add(&group, 2);
}

static void add_one(void)
{
    park_group_add(&group, 1);
}

static void work(void)
{
    results[model_self()] = 1;
    park_group_done(&group);
}

static void gather(void)
{
    park_group_wait(&group);
    MODEL_ASSERT(results[0] == 1 && results[1] == 1);
}

static void gather_and_free(void)
{
    gather();
    model_free(&group, sizeof group);
}

/* A wait that times out leaves HAS_PARKED behind, so the next may see the zero without sleeping. */
static void gather_in_two_steps_and_free(void)
{
    park_deadline deadline = model_deadline();
    in_time(park_group_wait_timed(&group, deadline, 0), deadline);
    gather_and_free();
}

static void check_idle(void)
{
    MODEL_ASSERT(group.state == 0 && bucket_is_idle(&group));
}

MODEL_SCENARIO(group_may_be_freed_by_its_waiter, .setup = add_two,
               .threads = {work, work, gather_and_free}, .bound = 4);

MODEL_SCENARIO(group_timeout_races_the_last_worker, .setup = add_two,
               .threads = {work, work, gather_in_two_steps_and_free}, .bound = 3,
               .outcomes = "ok timeout");

MODEL_SCENARIO(group_wakes_every_waiter, .setup = add_two, .threads = {work, work, gather, gather},
               .check = check_idle, .bound = 2);

static void add_work_gather_and_free(void)
{
    add_one();
    work();
    gather_and_free();
}

/* As a waiter that has timed out leaves it. */
static void add_one_with_has_parked(void)
{
    group.state = PARK_GROUP_MAX + 2;
}

MODEL_SCENARIO(group_add_races_the_last_worker, .setup = add_one_with_has_parked,
               .threads = {work, add_work_gather_and_free}, .bound = 5);

static void finish_for_a_sleeper_and_reuse(void)
{
    model_await_quiet();
    work();
    add_one();
}

static void wait_once(void)
{
    park_group_wait(&group);
    MODEL_ASSERT(results[0] == 1);
}

static void wait_as_a_source(void)
{
    size_t which;
    park_source source = park_source_group(&group);
    MODEL_ASSERT(park_wait_any(&source, 1, &which, NULL, PARK_FOREVER, 0) == PARK_OK);
    MODEL_ASSERT(results[0] == 1);
}

MODEL_SCENARIO(group_sleepers_return_though_it_is_used_again, .setup = add_one,
               .threads = {finish_for_a_sleeper_and_reuse, wait_once, wait_as_a_source},
               .bound = 2);
