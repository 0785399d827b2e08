#include "support.h"

#include "../../lib/loop/timers.h"

#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

TestSuite(tasks, .init = loop_start);

static struct probe probe;
static struct probe other;

Test(tasks, a_run_ends_once_every_task_is_done_and_dropped)
{
    cr_assert_eq(park_loop_run(loop), 0);
    probe.last_poll = 1;
    spawn_probe(&probe);
    cr_assert_eq(probe.polls, 0);
    cr_assert_eq(park_loop_run(loop), 0);
    park_loop_destroy(loop);
    park_loop_destroy(NULL);
    cr_assert_eq(probe.polls, 1);
    cr_assert_eq(probe.drops, 1);
}

static int polls;

static park_poll yield_for_ever(park_task *task, UNUSED void *arg)
{
    polls++;
    return park_task_yield(task);
}

static park_poll sleep_and_stop(park_task *task, void *deadline)
{
    if (!park_task_sleep_until(task, *(park_deadline *)deadline))
        return PARK_TASK_PENDING;
    park_loop_stop(park_task_loop(task));
    return PARK_TASK_DONE;
}

Test(tasks, a_task_that_always_yields_starves_no_timer_and_no_stop)
{
    spawn(yield_for_ever, NULL);
    step();
    cr_assert_eq(polls, 1);
    park_deadline deadline = SOON;
    spawn(sleep_and_stop, &deadline);
    cr_assert_eq(park_loop_run(loop), 1);
    cr_assert(park_now() >= deadline.ns);
}

Test(tasks, a_stop_ends_one_run_and_may_come_early_or_from_another_thread)
{
    start_probe(&probe);
    park_loop_stop(loop);
    cr_assert_eq(park_loop_run(loop), 1);
    park_waker stopper = park_loop_stopper(loop);
    cr_assert_not(park_loop_cancel(loop, stopper));
    for (int i = 0; i < 2; i++) {
        SPAWN(wake_by_pointer, &stopper);
        cr_assert_eq(park_loop_run(loop), 1);
        join_all();
    }
    probe.last_poll = 2;
    park_waker_wake(probe.waker);
    cr_assert_eq(park_loop_run(loop), 0);
}

static park_poll cancel_self(park_task *task, UNUSED void *arg)
{
    polls++;
    REQUIRE(park_loop_cancel(loop, park_task_waker(task)));
    REQUIRE(!park_loop_cancel(loop, park_task_waker(task)));
    return park_task_yield(task);
}

Test(tasks, a_cancelled_task_is_dropped_once_and_never_polled_again)
{
    start_probe(&probe);
    spawn_probe(&other);
    spawn(cancel_self, NULL);
    cr_assert(park_loop_cancel(loop, probe.waker));
    cr_assert(park_loop_cancel(loop, other.waker));
    cr_assert_not(park_loop_cancel(loop, probe.waker));
    cr_assert_eq(probe.drops, 0);
    cr_assert_eq(park_loop_run(loop), 0);
    cr_assert(probe.polls == 1 && other.polls == 0 && polls == 1);
    cr_assert(probe.drops == 1 && other.drops == 1);
}

static void spawn_too_late(UNUSED void *arg)
{
    REQUIRE_EQ(park_loop_spawn(loop, yield_for_ever, NULL, NULL, NULL), -ECANCELED);
    polls = -1;
}

Test(tasks, a_destroy_drops_every_task_and_takes_no_new_one)
{
    start_probe(&probe);
    spawn_probe(&other);
    cr_assert_eq(park_loop_spawn(loop, yield_for_ever, spawn_too_late, NULL, NULL), 0);
    park_loop_destroy(loop);
    cr_assert(probe.drops == 1 && other.drops == 1 && other.polls == 0 && polls == -1);
}

static struct probe crowd[20000];

static park_poll spawn_the_crowd(UNUSED park_task *task, UNUSED void *arg)
{
    for (size_t i = 0; i < COUNT_OF(crowd); i++) {
        crowd[i].last_poll = 2;
        spawn_probe(&crowd[i]);
    }
    return PARK_TASK_DONE;
}

static void wake_the_crowd(UNUSED void *arg)
{
    for (size_t i = 0; i < COUNT_OF(crowd); i++)
        park_waker_wake(crowd[i].waker);
}

Test(tasks, the_table_may_grow_during_a_poll)
{
    spawn(spawn_the_crowd, NULL);
    spawn_probe(&probe);
    step();
    cr_assert_eq(probe.polls, 1);
    cr_assert(park_loop_cancel(loop, probe.waker));
    cr_assert_eq(step(), (int)COUNT_OF(crowd));
    SPAWN(wake_the_crowd, NULL);
    cr_assert_eq(park_loop_run(loop), 0);
    join_all();
    for (size_t i = 0; i < COUNT_OF(crowd); i++)
        REQUIRE(crowd[i].polls == 2 && crowd[i].drops == 1);
}

Test(tasks, running_out_of_memory_at_any_step_loses_nothing)
{
    park_loop_destroy(loop);
    int descriptors = count_descriptors();
    int failures = 0;
    for (int nth = 1; failures == nth - 1; nth++) {
        POKE(allocations_until_failure, nth);
        int error = park_loop_create(&loop, 0, PARK_LOOP_NO_URING);
        int spawned = 0;
        for (int i = 0; loop && i < 600; i++) {
            int result = park_loop_spawn(loop, yield_for_ever, NULL, NULL, NULL);
            spawned += result == 0;
            error += result;
        }
        REQUIRE_EQ(error, PEEK(allocations_until_failure) == 0 ? -ENOMEM : 0);
        failures += error != 0;
        polls = 0;
        REQUIRE(!loop || (step() == spawned && polls == spawned));
        park_loop_destroy(loop);
    }
    POKE(allocations_until_failure, 0);
    cr_assert(failures > 20);
    cr_assert_eq(count_descriptors(), descriptors);
}

Test(tasks, create_reports_bad_arguments_and_a_lack_of_descriptors)
{
    cr_assert_eq(park_loop_create(&loop, 0, 1U << 31), -EINVAL);
    cr_assert_eq(park_loop_create(&loop, 0, PARK_LOOP_NO_URING | PARK_LOOP_NEED_URING), -EINVAL);
    cr_assert_eq(park_loop_create(&loop, 1U << 20, 0), -EINVAL);
    struct rlimit limit;
    cr_assert_eq(getrlimit(RLIMIT_NOFILE, &limit), 0);
    cr_assert_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, limit.rlim_max}), 0);
    int error = park_loop_create(&loop, 0, 0);
    cr_assert_eq(setrlimit(RLIMIT_NOFILE, &limit), 0);
    cr_assert(error == -EMFILE && !loop);
}

Test(tasks, a_lack_of_descriptors_does_not_pass_for_a_refusal_of_io_uring)
{
    bool has_ring = park_loop_ring(loop, NULL);
    int last = dup(STDERR_FILENO);
    struct rlimit limit;
    cr_assert(last >= 0 && close(last) == 0 && getrlimit(RLIMIT_NOFILE, &limit) == 0);
    cr_assert_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){(rlim_t)last + 1, limit.rlim_max}), 0);
    park_loop *second;
    int error = park_loop_create(&second, 0, 0);
    cr_assert_eq(setrlimit(RLIMIT_NOFILE, &limit), 0);
    REQUIRE_EQ(error, has_ring ? -EMFILE : 0);
    park_loop_destroy(second);
}

static void *sleep_with_a_cancel_pending(void *survived)
{
    REQUIRE_EQ(park_loop_create(&loop, 0, 0), 0);
    start_probe(&probe);
    pthread_cancel(pthread_self());
    int left = park_loop_run_once(loop, SOON);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    *(bool *)survived = left == 1;
    park_loop_destroy(loop);
    return NULL;
}

Test(tasks, the_loops_sleep_is_no_cancellation_point)
{
    pthread_t thread;
    bool survived = false;
    cr_assert_eq(pthread_create(&thread, NULL, sleep_with_a_cancel_pending, &survived), 0);
    cr_assert(pthread_join(thread, NULL) == 0 && survived);
}

Test(tasks, the_timer_heap_agrees_with_a_plain_list)
{
    enum {
        TASKS = 50
    };
    struct park_timer heap[TASKS + 1];
    uint32_t places[TASKS] = {0};
    struct park_timers timers = {heap, places, 0};
    int64_t expected[TASKS];
    for (int i = 0; i < TASKS; i++)
        expected[i] = PARK_NO_TIMER;
    for (int round = 0; round < 10000; round++) {
        uint32_t index = random_below(TASKS);
        expected[index] = random_below(4) == 0 ? PARK_NO_TIMER : random_below(100);
        park_timers_set(&timers, index, expected[index]);
        int64_t earliest = PARK_NO_TIMER;
        for (int i = 0; i < TASKS; i++)
            earliest = expected[i] < earliest ? expected[i] : earliest;
        REQUIRE_EQ(park_timers_next(&timers), earliest);
        if (earliest != PARK_NO_TIMER && random_below(4) == 0) {
            index = park_timers_pop(&timers);
            REQUIRE_EQ(expected[index], earliest);
            expected[index] = PARK_NO_TIMER;
        }
    }
}

static park_poll sleep_until_the_earliest(park_task *task, void *deadline)
{
    polls++;
    REQUIRE(!park_task_sleep_until(task, park_deadline_in(HOUR)));
    bool due = park_task_sleep_until(task, *(park_deadline *)deadline);
    REQUIRE(!park_task_sleep_until(task, PARK_FOREVER));
    REQUIRE(!park_task_sleep_until(task, (park_deadline){INT64_MAX - 1}));
    REQUIRE(park_task_sleep_until(task, (park_deadline){INT64_MIN}));
    return due ? PARK_TASK_DONE : PARK_TASK_PENDING;
}

static atomic_bool slept;

static void interrupt_until_it_has_slept(void *thread)
{
    while (!PEEK(slept)) {
        pthread_kill(*(pthread_t *)thread, SIGUSR2);
        sleep_for(100 * US);
    }
}

static void ignore_signal(UNUSED int number)
{
}

Test(tasks, the_earliest_timer_of_a_poll_fires_once_and_never_early_under_signals)
{
    pthread_t self = pthread_self();
    sigaction(SIGUSR2, &(struct sigaction){.sa_handler = ignore_signal}, NULL);
    SPAWN(interrupt_until_it_has_slept, &self);
    for (int others = 0; others < 2; others++) {
        park_deadline deadline = park_deadline_in(5 * MS);
        polls = 0;
        spawn(sleep_until_the_earliest, &deadline);
        while (step_when_woken() != others)
            continue;
        cr_assert(park_now() >= deadline.ns && polls <= 2);
        keep_io_in_flight(loop);
    }
    POKE(slept, true);
    join_all();
}

static park_poll ask_for_a_timer_once(park_task *task, void *deadline)
{
    while (polls == 0 && park_task_sleep_until(task, *(park_deadline *)deadline))
        *(park_deadline *)deadline = SOON;
    return polls++ == 0 ? park_task_yield(task) : PARK_TASK_PENDING;
}

Test(tasks, a_timer_that_a_poll_does_not_ask_for_again_is_gone)
{
    park_deadline deadline = SOON;
    spawn(ask_for_a_timer_once, &deadline);
    step();
    step();
    AWAIT(park_now() > deadline.ns);
    step();
    cr_assert_eq(polls, 2);
}

static void spawn_from_this_thread(UNUSED void *arg)
{
    spawn_probe(&probe);
}

static void spawn_from_another_thread(void)
{
    join(SPAWN(spawn_from_this_thread, NULL));
}

static park_poll destroy_own_loop(park_task *task, UNUSED void *arg)
{
    park_loop_destroy(park_task_loop(task));
    return PARK_TASK_DONE;
}

static void destroy_from_a_task(void)
{
    REQUIRE_EQ(park_loop_create(&loop, 0, 0), 0);
    spawn(destroy_own_loop, NULL);
    step();
}

static void spawn_nothing(void)
{
    spawn(NULL, NULL);
}

Test(tasks, misuse_aborts_and_names_the_cause)
{
    require_misuse(spawn_from_another_thread, "park_loop_spawn",
                   "the loop belongs to another thread", loop);
    require_misuse(spawn_nothing, "park_loop_spawn", "the task has no function", loop);
    require_child_dies_saying(destroy_from_a_task, "park_loop_destroy: the call comes from one");
}
