#include "common.h"

enum {
    ROUNDS = 2
};

static park_barrier barrier;
static unsigned members;
static int arrived[ROUNDS][4];
static int leaders[ROUNDS];

static void gather(unsigned count)
{
    members = count;
    park_barrier_init(&barrier, count);
}

static void gather_two(void)
{
    gather(2);
}

static void gather_three(void)
{
    gather(3);
}

static void meet(unsigned round)
{
    arrived[round][model_self()] = 1;
    if (park_barrier_wait(&barrier))
        leaders[round]++;
    for (unsigned i = 0; i < members; i++)
        MODEL_ASSERT(arrived[round][i] == 1);
}

static void meet_twice(void)
{
    for (unsigned round = 0; round < ROUNDS; round++)
        meet(round);
}

static void check_one_leader_a_round(void)
{
    MODEL_ASSERT(leaders[0] == 1 && leaders[1] == 1);
}

MODEL_SCENARIO(barrier_holds_two_for_two_rounds, .setup = gather_two,
               .threads = {meet_twice, meet_twice}, .check = check_one_leader_a_round, .bound = 4);

MODEL_SCENARIO(barrier_holds_three_for_two_rounds, .setup = gather_three,
               .threads = {meet_twice, meet_twice, meet_twice}, .check = check_one_leader_a_round,
               .bound = 2);

static void meet_and_maybe_free(void)
{
    meet(0);
    if (model_self() == 0)
        model_free(&barrier, sizeof barrier);
}

MODEL_SCENARIO(barrier_may_be_freed_by_one_of_two, .setup = gather_two,
               .threads = {meet_and_maybe_free, meet_and_maybe_free}, .bound = MODEL_EXHAUSTIVE);

MODEL_SCENARIO(barrier_may_be_freed_by_one_of_three, .setup = gather_three,
               .threads = {meet_and_maybe_free, meet_and_maybe_free, meet_and_maybe_free},
               .bound = 2);

static bool led[4];

static void pass(void)
{
    led[model_self()] = park_barrier_wait(&barrier);
}

static void check_two_leaders(void)
{
    MODEL_ASSERT(led[0] + led[1] + led[2] + led[3] == 2);
}

MODEL_SCENARIO(barrier_of_two_lets_four_through_in_pairs, .setup = gather_two,
               .threads = {pass, pass, pass, pass}, .check = check_two_leaders, .bound = 1);
