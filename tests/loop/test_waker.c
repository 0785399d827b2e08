#include "support.h"

#include "../../lib/loop/state.h"

#include <string.h>
#include <unistd.h>

TestSuite(waker, .init = loop_start);

static struct probe probe;
static struct probe other;
static struct worker own_thread;
static int message;

static void await_sleep_of_loop(void)
{
    AWAIT(has_run(AFTER_ANNOUNCE) && is_asleep(&own_thread));
}

static void nothing(void)
{
}

static void prepare_to_sleep(void)
{
    POKE(own_thread.id, gettid());
    at_next(AFTER_ANNOUNCE, nothing);
}

static void publish_and_wake(void *waker)
{
    await_sleep_of_loop();
    message = 42;
    wake_by_pointer(waker);
}

static park_poll ask_a_thread(park_task *task, UNUSED void *arg)
{
    static park_waker waker;
    REQUIRE_EQ(gettid(), PEEK(own_thread.id));
    if (waker.loop != 0) {
        REQUIRE_EQ(message, 42);
        return PARK_TASK_DONE;
    }
    waker = park_task_waker(task);
    SPAWN(publish_and_wake, &waker);
    return PARK_TASK_PENDING;
}

Test(waker, a_thread_ends_the_sleep_and_the_task_sees_its_writes_on_the_loops_thread)
{
    prepare_to_sleep();
    spawn(ask_a_thread, NULL);
    cr_assert_eq(park_loop_run(loop), 0);
    join_all();
    cr_assert_eq(PEEK(signals), 1);
}

Test(waker, a_thread_ends_a_sleep_in_the_ring_within_one_iteration)
{
    keep_io_in_flight(loop);
    start_probe(&probe);
    prepare_to_sleep();
    SPAWN(publish_and_wake, &probe.waker);
    step_when_woken();
    cr_assert_eq(probe.polls, 2);
    cr_assert_eq(message, 42);
    join_all();
}

Test(waker, a_remote_wake_is_polled_in_the_next_iteration_and_signals_no_loop_that_is_awake)
{
    start_probe(&probe);
    start_probe(&other);
    wake_remotely(probe.waker);
    step();
    cr_assert_eq(probe.polls, 2);
    cr_assert_eq(other.polls, 1);
    cr_assert_eq(PEEK(signals), 0);
}

static void copy_and_pass_on(void *waker)
{
    unsigned char bytes[sizeof(park_waker)];
    park_waker copy;
    memcpy(bytes, waker, sizeof bytes);
    memcpy(&copy, bytes, sizeof copy);
    wake_remotely(copy);
}

Test(waker, a_copy_made_on_another_thread_wakes_too)
{
    start_probe(&probe);
    join(SPAWN(copy_and_pass_on, &probe.waker));
    step();
    cr_assert_eq(probe.polls, 2);
}

static void must_stay_local(void)
{
    fail("a wake on the loop's thread went through the channel");
}

Test(waker, local_wakes_coalesce_and_bypass_the_channel)
{
    start_probe(&probe);
    at_next(BEFORE_SEND, must_stay_local);
    for (int round = 1; round <= 2; round++) {
        for (int i = 0; i < 3; i++)
            round == 1 ? park_waker_wake(probe.waker) : park_loop_wake(loop, probe.waker);
        step();
        step();
        cr_assert_eq(probe.polls, 1 + round);
    }
}

Test(waker, each_loop_of_a_thread_gets_its_own_wakes)
{
    park_loop *first = loop;
    start_probe(&probe);
    cr_assert_eq(park_loop_create(&loop, 0, 0), 0);
    start_probe(&other);
    at_next(BEFORE_SEND, must_stay_local);
    park_loop_wake(loop, probe.waker);
    step();
    cr_assert_eq(park_loop_run_once(first, NO_WAIT), 1);
    cr_assert_eq(probe.polls, 2);
    cr_assert_eq(other.polls, 1);
}

static park_waker wakers[8];
static int order[COUNT_OF(wakers)];
static unsigned polled;

static park_poll note_order(UNUSED park_task *task, void *waker)
{
    order[polled++ % COUNT_OF(order)] = (int)((park_waker *)waker - wakers);
    return PARK_TASK_PENDING;
}

static void wake_backwards(UNUSED void *arg)
{
    for (int i = COUNT_OF(wakers) - 1; i >= 0; i--)
        park_waker_wake(wakers[i]);
}

Test(waker, tasks_are_polled_in_the_order_of_their_wakes)
{
    for (size_t i = 0; i < COUNT_OF(wakers); i++)
        wakers[i] = spawn(note_order, &wakers[i]);
    step();
    for (int remote = 0; remote < 2; remote++) {
        memset(order, 0, sizeof order);
        remote ? (void)join(SPAWN(wake_backwards, NULL)) : wake_backwards(NULL);
        step();
        for (size_t i = 0; i < COUNT_OF(order); i++)
            REQUIRE_EQ(order[i], COUNT_OF(order) - 1 - i);
    }
}

static void count_origin(void *counts, park_waker task, park_wake_origin origin)
{
    REQUIRE(memcmp(&task, &probe.waker, sizeof task) == 0);
    REQUIRE_EQ(gettid(), PEEK(own_thread.id));
    ((int *)counts)[origin]++;
}

Test(waker, the_trace_hook_sees_local_and_remote_wakes_alike)
{
    int counts[4] = {0};
    POKE(own_thread.id, gettid());
    other.last_poll = 1;
    start_probe(&other);
    start_probe(&probe);
    park_loop_set_trace(loop, count_origin, counts);
    park_waker_wake(probe.waker);
    park_loop_wake(loop, probe.waker);
    park_waker_wake(other.waker);
    wake_remotely(probe.waker);
    step();
    park_loop_set_trace(loop, NULL, NULL);
    park_waker_wake(probe.waker);
    cr_assert_eq(counts[PARK_WAKE_LOCAL], 2);
    cr_assert_eq(counts[PARK_WAKE_REMOTE], 1);
}

static void require_ignored(park_waker stale)
{
    int polls = other.polls;
    park_waker_wake(stale);
    park_loop_wake(loop, stale);
    wake_remotely(stale);
    cr_assert_not(park_loop_cancel(loop, stale));
    step();
    cr_assert_eq(other.polls, polls);
}

Test(waker, a_waker_of_a_finished_task_does_nothing_even_once_its_index_is_reused)
{
    probe.last_poll = 1;
    start_probe(&probe);
    require_ignored(probe.waker);
    start_probe(&other);
    cr_assert_eq(park_waker_index(other.waker), park_waker_index(probe.waker));
    require_ignored(probe.waker);
    require_ignored((park_waker){0, 0});
}

static park_poll finish_with_a_wake_in_the_channel(park_task *task, UNUSED void *arg)
{
    wake_remotely(park_task_waker(task));
    return PARK_TASK_DONE;
}

static void spawn_other(UNUSED void *arg)
{
    spawn_probe(&other);
}

static void refuse_trace(UNUSED void *context, UNUSED park_waker task,
                         UNUSED park_wake_origin origin)
{
    fail("a stale wake reached a task");
}

Test(waker, a_wake_that_is_in_the_channel_when_its_task_ends_misses_the_next_task)
{
    park_waker first;
    REQUIRE_EQ(park_loop_spawn(loop, finish_with_a_wake_in_the_channel, spawn_other, NULL, &first),
               0);
    park_loop_set_trace(loop, refuse_trace, NULL);
    step();
    step();
    cr_assert_eq(park_waker_index(other.waker), park_waker_index(first));
    cr_assert_eq(other.polls, 1);
    park_loop_set_trace(loop, NULL, NULL);
    wake_remotely(other.waker);
    step();
    cr_assert_eq(other.polls, 2);
}

Test(waker, an_index_is_retired_before_its_generation_wraps)
{
    probe.last_poll = 1;
    start_probe(&probe);
    uint32_t index = park_waker_index(probe.waker);
    loop->marks[index] = (PARK_LAST_GENERATION - 1U) << 1;
    park_channel_renew(loop->channel, index, PARK_LAST_GENERATION - 1);

    probe = (struct probe){.last_poll = 2};
    start_probe(&probe);
    cr_assert_eq(park_waker_index(probe.waker), index);
    wake_remotely(probe.waker);
    cr_assert_eq(step(), 0);
    start_probe(&other);
    cr_assert(park_waker_index(other.waker) != index);
}

Test(waker, a_waker_that_outlives_its_loop_does_nothing_even_to_the_next_loop)
{
    start_probe(&probe);
    park_loop_destroy(loop);
    park_waker_wake(probe.waker);
    wake_remotely(probe.waker);
    cr_assert_eq(park_loop_create(&loop, 0, 0), 0);
    start_probe(&other);
    cr_assert_eq(other.waker.task, probe.waker.task);
    cr_assert_eq(other.waker.loop % PARK_CHANNELS, probe.waker.loop % PARK_CHANNELS);
    require_ignored(probe.waker);
}

Test(waker, a_full_registry_refuses_a_loop_until_another_is_destroyed)
{
    park_loop *extra;
    uint64_t id;
    int channels = 1;
    while (park_channel_open(-1, &id))
        channels++;
    int descriptors = count_descriptors();
    cr_assert_eq(channels, 4096);
    cr_assert_eq(park_loop_create(&extra, 0, 0), -EMFILE);
    cr_assert_eq(count_descriptors(), descriptors);
    park_loop_destroy(loop);
    cr_assert_eq(park_loop_create(&extra, 0, 0), 0);
}

static struct probe crowd[1000];

static void wake_the_crowd(UNUSED void *arg)
{
    for (size_t i = 0; i < 10 * COUNT_OF(crowd); i++)
        park_waker_wake(crowd[i % COUNT_OF(crowd)].waker);
}

static void flood_from_other_threads(void)
{
    for (int i = 0; i < 4; i++)
        SPAWN(wake_the_crowd, NULL);
    join_all();
}

Test(waker, a_flood_of_wakes_makes_one_signal_and_one_poll_of_each_task)
{
    for (size_t i = 0; i < COUNT_OF(crowd); i++)
        spawn_probe(&crowd[i]);
    step();
    at_next(AFTER_ANNOUNCE, flood_from_other_threads);
    step_when_woken();
    step();
    cr_assert_eq(PEEK(signals), 1);
    for (size_t i = 0; i < COUNT_OF(crowd); i++)
        REQUIRE_EQ(crowd[i].polls, 2);
}

/* Each wake is the only one in flight, and no timer runs, so a lost one is a hang. */
enum {
    VOLLEYS = 1000
};
static park_waker players[2];
static park_barrier both_spawned;
static int volleys;

static park_poll return_the_ball(park_task *task, void *partner)
{
    static _Thread_local int polls;
    if (polls++ == 0)
        return PARK_TASK_PENDING;
    volleys++;
    spin_for(random_below(3 * US));
    park_waker_wake(*(park_waker *)partner);
    if (polls > VOLLEYS)
        park_loop_stop(park_task_loop(task));
    return PARK_TASK_PENDING;
}

static void play(int thread)
{
    park_loop *own;
    REQUIRE_EQ(park_loop_create(&own, 0, PARK_LOOP_NO_NAP), 0);
    REQUIRE_EQ(park_loop_spawn(own, return_the_ball, NULL, &players[!thread], &players[thread]), 0);
    REQUIRE_EQ(park_loop_run_once(own, NO_WAIT), 1);
    park_barrier_wait(&both_spawned);
    if (thread == 0) {
        keep_io_in_flight(own);
        park_waker_wake(players[0]);
    }
    REQUIRE(park_loop_run(own) > 0);
    park_loop_destroy(own);
}

Test(waker, two_loops_play_ping_pong_without_a_timeout)
{
    park_barrier_init(&both_spawned, 2);
    run_together(2, play);
    cr_assert_eq(volleys, 2 * VOLLEYS);
}
