#include "unit.h"

TestSuite(barrier, .init = harness_start);

static park_barrier barrier;
static atomic_int chosen;
static atomic_int through;

Test(barrier, of_one_never_waits)
{
    static park_barrier alone = PARK_BARRIER_INIT(1);
    cr_assert(park_barrier_wait(&alone));
    cr_assert(park_barrier_wait(&alone));
}

static void arrive(UNUSED void *arg)
{
    ADD(chosen, park_barrier_wait(&barrier));
    ADD(through, 1);
}

Test(barrier, holds_everybody_until_the_last_arrives_and_can_be_resized)
{
    for (int count = 2; count <= 6; count++) {
        POKE(through, 0);
        park_barrier_init(&barrier, (uint32_t)count);
        for (int i = 1; i < count; i++)
            SPAWN_PARKED(arrive, NULL);
        cr_assert_eq(PEEK(through), 0);
        arrive(NULL);
        join_all();
        cr_assert_eq(atomic_exchange(&chosen, 0), 1);
    }
}

enum {
    THREADS = 5,
    ROUNDS = 1000
};
static int stamps[2][THREADS];
static atomic_int chosen_in[ROUNDS];

static void keep_in_step(int thread)
{
    for (int round = 0; round < ROUNDS; round++) {
        stamps[round % 2][thread] = round;
        dawdle();
        ADD(chosen_in[round], park_barrier_wait(&barrier));
        for (int other = 0; other < THREADS; other++)
            REQUIRE_EQ(stamps[round % 2][other], round);
    }
}

Test(barrier, each_round_publishes_all_writes_and_chooses_one_thread)
{
    park_barrier_init(&barrier, THREADS);
    run_together(THREADS, keep_in_step);
    for (int round = 0; round < ROUNDS; round++)
        REQUIRE_EQ(PEEK(chosen_in[round]), 1);
}

static void arrive_once(UNUSED int thread)
{
    arrive(NULL);
}

Test(barrier, more_threads_than_its_count_pass_in_whole_groups)
{
    park_barrier_init(&barrier, 3);
    run_rounds((struct rounds){9, 200, NULL, arrive_once, NULL});
    cr_assert_eq(PEEK(chosen), 3 * 200);
}
