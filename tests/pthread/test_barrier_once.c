#include "posix.h"

#include <semaphore.h>
#include <string.h>

TestSuite(barrier, .init = harness_start);
TestSuite(once, .init = harness_start);

enum {
    THREADS = 5
};

static pthread_barrier_t *barrier;
static atomic_int arrivals;
static atomic_int serial_threads;

Test(barrier, the_count_must_be_in_range_and_may_be_one)
{
    pthread_barrier_t alone;
    REQUIRE_EQ(pthread_barrier_init(&alone, NULL, 0), EINVAL);
    REQUIRE_EQ(pthread_barrier_init(&alone, NULL, INT_MAX), EINVAL);
    OK(pthread_barrier_init(&alone, NULL, INT_MAX - 1));
    OK(pthread_barrier_init(&alone, NULL, 1));
    REQUIRE_EQ(pthread_barrier_wait(&alone), PTHREAD_BARRIER_SERIAL_THREAD);
    OK(pthread_barrier_destroy(&alone));
}

static void make_barrier(void)
{
    barrier = memset(map_page(), 0xa5, sizeof *barrier);
    OK(pthread_barrier_init(barrier, NULL, THREADS));
    POKE(arrivals, 0);
    POKE(serial_threads, 0);
}

static void cross_three_times(UNUSED int thread)
{
    int result = 0;
    for (int crossing = 1; crossing <= 3; crossing++) {
        dawdle();
        ADD(arrivals, 1);
        result = pthread_barrier_wait(barrier);
        REQUIRE(result == 0 || result == PTHREAD_BARRIER_SERIAL_THREAD);
        REQUIRE(PEEK(arrivals) >= crossing * THREADS);
        ADD(serial_threads, result != 0);
    }
    if (result != 0) {
        OK(pthread_barrier_destroy(barrier));
        unmap_page(barrier);
    }
}

static void require_three_serial_threads(void)
{
    REQUIRE_EQ(PEEK(serial_threads), 3);
}

Test(barrier, each_round_waits_for_all_and_its_one_serial_thread_may_unmap_it)
{
    run_rounds((struct rounds){THREADS, 400, make_barrier, cross_three_times,
                               require_three_serial_threads});
}

static pthread_once_t once = PTHREAD_ONCE_INIT;
static int runs;

static void count_slowly(void)
{
    int seen = runs;
    sleep_for(random_below(50 * US));
    runs = seen + 1;
}

static void reset_once(void)
{
    once = PTHREAD_ONCE_INIT;
    runs = 0;
}

static void call_racing(UNUSED int thread)
{
    OK(pthread_once(&once, count_slowly));
    REQUIRE_EQ(runs, 1);
}

Test(once, racing_callers_return_after_the_one_run)
{
    run_rounds((struct rounds){THREADS, 400, reset_once, call_racing, NULL});
}

static sem_t go;

static void count_when_told(void)
{
    OK(sem_wait(&go));
    runs++;
}

static void call_and_stall(UNUSED void *arg)
{
    OK(pthread_once(&once, count_when_told));
    REQUIRE_EQ(runs, 1);
}

Test(once, a_waiter_takes_over_from_a_cancelled_runner)
{
    OK(sem_init(&go, 0, 0));
    struct worker *runner = SPAWN_BLOCKED(call_and_stall, NULL);
    for (int i = 0; i < 3; i++)
        SPAWN_BLOCKED(call_and_stall, NULL);
    OK(pthread_cancel(runner->thread));
    REQUIRE(join(runner) == PTHREAD_CANCELED);
    OK(sem_post(&go));
    join_all();
    REQUIRE_EQ(runs, 1);
}

Test(once, waiting_for_the_runner_is_no_cancellation_point)
{
    OK(sem_init(&go, 0, 0));
    SPAWN_BLOCKED(call_and_stall, NULL);
    struct worker *waiter = SPAWN_BLOCKED(call_and_stall, NULL);
    OK(pthread_cancel(waiter->thread));
    OK(sem_post(&go));
    REQUIRE(join(waiter) != PTHREAD_CANCELED);
}

static void call_in_child(void)
{
    call_racing(0);
}

Test(once, a_forked_child_runs_what_another_thread_had_begun)
{
    OK(sem_init(&go, 0, 0));
    SPAWN_BLOCKED(call_and_stall, NULL);
    SPAWN_BLOCKED(call_and_stall, NULL);
    require_child_succeeds(call_in_child);
    OK(sem_post(&go));
    join_all();
}
