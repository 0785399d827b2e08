/* One object, used through glibc and through the preload at once. That is what a library does which
 * is loaded with RTLD_DEEPBIND, or which finds the calls with dlsym. */
#include "posix.h"

TestSuite(mixed, .init = harness_start);

enum {
    THREADS = 5,
    ROUNDS = 100
};

static struct side {
    __typeof__(pthread_mutex_lock) *lock;
    __typeof__(pthread_mutex_unlock) *unlock;
    __typeof__(pthread_once) *once;
} sides[2];

static pthread_mutex_t mutex;
static pthread_once_t once;
static int counter;

static void find_sides(void)
{
    sides[0] = (struct side){pthread_mutex_lock, pthread_mutex_unlock, pthread_once};
    sides[1] = (struct side){IN_GLIBC(pthread_mutex_lock), IN_GLIBC(pthread_mutex_unlock),
                             IN_GLIBC(pthread_once)};
}

static void count(void)
{
    int seen = counter;
    dawdle();
    counter = seen + 1;
}

static void count_under_lock(UNUSED int thread)
{
    for (int i = 0; i < 5; i++) {
        OK(sides[random_below(2)].lock(&mutex));
        count();
        OK(sides[random_below(2)].unlock(&mutex));
    }
}

Test(mixed, either_may_lock_a_mutex_and_either_unlock_it)
{
    find_sides();
    for (int type = 0; type <= PTHREAD_MUTEX_ADAPTIVE_NP; type++) {
        init_mutex_of_type(&mutex, type);
        counter = 0;
        run_rounds((struct rounds){.threads = THREADS, .count = ROUNDS, .body = count_under_lock});
        REQUIRE_EQ(counter, THREADS * ROUNDS * 5);
        OK(pthread_mutex_destroy(&mutex));
    }
}

static void reset_once(void)
{
    once = PTHREAD_ONCE_INIT;
    counter = 0;
}

static void call_on_either_side(int thread)
{
    OK(sides[thread % 2].once(&once, count));
    REQUIRE_EQ(counter, 1);
}

static void race_for_once(void)
{
    run_rounds((struct rounds){THREADS, 4 * ROUNDS, reset_once, call_on_either_side, NULL});
}

/* The flag holds a count of forks, on which the two must agree. */
Test(mixed, a_once_function_runs_once_here_and_in_a_child)
{
    find_sides();
    race_for_once();
    require_child_succeeds(race_for_once);
}
