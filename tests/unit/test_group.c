#include "unit.h"

#include <stdlib.h>

TestSuite(group, .init = harness_start);

static park_group group;

static void wait_for_the_group(UNUSED void *arg)
{
    park_group_wait(&group);
}

Test(group, only_the_last_done_ends_a_wait)
{
    cr_assert(sizeof group == 4 && park_group_wait_timed(&group, NO_WAIT, 0) == PARK_OK);
    park_group_add(&group, 2);
    SPAWN_PARKED(wait_for_the_group, NULL);
    park_group_done(&group);
    cr_assert_eq(park_group_wait_timed(&group, SOON, 0), PARK_TIMEOUT);
    park_group_done(&group);
    join_all();
    cr_assert_eq(group.state, 0);
}

Test(group, sleepers_return_though_the_count_rises_at_once)
{
    park_group_add(&group, 1);
    for (int i = 0; i < 3; i++)
        SPAWN_PARKED(wait_for_the_group, NULL);
    park_group_done(&group);
    park_group_add(&group, 1);
    join_all();
    cr_assert_eq(group.state, 1);
}

enum {
    WORKERS = 3
};

static struct batch {
    park_group pending;
    int results[WORKERS];
} * batch;

static void allocate(void)
{
    batch = calloc(1, sizeof *batch);
    REQUIRE(batch);
    park_group_add(&batch->pending, WORKERS);
}

static void work_or_gather(int thread)
{
    dawdle();
    if (thread < WORKERS) {
        batch->results[thread] = 1;
        park_group_done(&batch->pending);
        return;
    }
    park_group_wait(&batch->pending);
    for (int i = 0; i < WORKERS; i++)
        REQUIRE_EQ(batch->results[i], 1);
    free(batch);
}

Test(group, its_waiter_sees_all_the_work_and_may_free_it)
{
    run_rounds((struct rounds){WORKERS + 1, 500, allocate, work_or_gather, NULL});
}
