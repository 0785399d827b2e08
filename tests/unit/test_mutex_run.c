#include "unit.h"

#include <errno.h>

TestSuite(mutex_run, .init = harness_start);

static park_mutex mutex;
static long total;
static atomic_int served_by_others;

struct job {
    pthread_t caller;
    int runs;
};

static void add_one(void *arg)
{
    struct job *job = arg;
    REQUIRE(park_mutex_is_locked(&mutex));
    job->runs++;
    total++;
    if (!pthread_equal(job->caller, pthread_self())) {
        ADD(served_by_others, 1);
        errno = EDOM;
    }
}

static void run_one(UNUSED void *arg)
{
    struct job job = {pthread_self(), 0};
    errno = ERANGE;
    park_mutex_run(&mutex, add_one, &job);
    REQUIRE_EQ(errno, ERANGE);
    REQUIRE_EQ(job.runs, 1);
}

Test(mutex_run, uncontended_it_runs_on_the_caller_and_unlocks)
{
    run_one(NULL);
    cr_assert(total == 1 && mutex.state == 0 && PEEK(served_by_others) == 0);
}

/* A caller parks twice: on the mutex, and then for a combiner's wake. */
static void queue_request(void (*body)(void *arg))
{
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    await_park(SPAWN(body, NULL), parks + 1);
}

static void queue_requests(int count)
{
    park_mutex_lock(&mutex);
    for (int i = 0; i < count; i++)
        queue_request(run_one);
}

Test(mutex_run, the_first_to_get_the_mutex_runs_the_waiting_functions_and_keeps_its_errno)
{
    queue_requests(4);
    park_mutex_unlock(&mutex);
    join_all();
    cr_assert(total == 4 && PEEK(served_by_others) == 3);
}

static atomic_int returned;

static void run_and_report(UNUSED void *arg)
{
    run_one(NULL);
    ADD(returned, 1);
}

static void hold_until_those_served_return(UNUSED void *arg)
{
    park_mutex_lock(&mutex);
    AWAIT(PEEK(returned) == total);
    park_mutex_unlock(&mutex);
}

Test(mutex_run, a_sleeper_that_was_served_returns_though_the_mutex_stays_locked)
{
    park_mutex_lock(&mutex);
    queue_request(run_and_report);
    SPAWN_PARKED(hold_until_those_served_return, NULL);
    for (int i = 0; i < 40; i++)
        queue_request(run_and_report);
    park_mutex_unlock(&mutex);
    join_all();
    cr_assert(total == 41 && PEEK(served_by_others) > 0);
}

static void contend_in_the_child(void)
{
    SPAWN_PARKED(run_one, NULL);
    park_mutex_unlock(&mutex);
    join_all();
    REQUIRE_EQ(total, 1);
}

static void unlock_it(UNUSED void *arg)
{
    park_mutex_unlock(&mutex);
}

static void run_a_function_that_unlocks(void)
{
    park_mutex_run(&mutex, unlock_it, NULL);
}

Test(mutex_run, a_function_that_unlocks_the_mutex_is_reported)
{
    require_child_dies_saying(run_a_function_that_unlocks, "the mutex is not locked");
}

Test(mutex_run, a_forked_child_runs_none_of_the_parents_functions)
{
    queue_requests(2);
    require_child_succeeds(contend_in_the_child);
    park_mutex_unlock(&mutex);
    join_all();
}

static void run_or_lock(int thread)
{
    for (int turn = 0; turn < 20; turn++) {
        if (thread % 3 != 0) {
            run_one(NULL);
            continue;
        }
        park_mutex_lock(&mutex);
        total++;
        dawdle();
        park_mutex_unlock(&mutex);
    }
}

Test(mutex_run, it_mixes_with_plain_locking)
{
    run_rounds((struct rounds){.threads = 6, .count = 200, .body = run_or_lock});
    cr_assert(total == 6L * 200 * 20 && mutex.state == 0);
}
