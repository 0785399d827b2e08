#include "unit.h"

TestSuite(event, .init = harness_start);

static park_event event;
static int message;
static atomic_int returned;

Test(event, starts_unset_and_stays_set)
{
    cr_assert_not(park_event_is_set(&event));
    cr_assert_eq(park_event_wait_timed(&event, SOON, 0), PARK_TIMEOUT);
    cr_assert_not(park_event_is_set(&event));
    for (int i = 0; i < 2; i++) {
        park_event_notify(&event);
        park_event_wait(&event);
        cr_assert(park_event_is_set(&event));
    }
}

static void read_message(UNUSED void *arg)
{
    park_event_wait(&event);
    REQUIRE_EQ(message, 42);
    ADD(returned, 1);
}

Test(event, one_notify_releases_100_waiters)
{
    for (int i = 0; i < 100; i++)
        SPAWN(read_message, NULL);
    AWAIT(park_stat(PARK_STAT_PARKS) == 100);
    cr_assert_eq(PEEK(returned), 0);
    message = 42;
    park_event_notify(&event);
    join_all();
    cr_assert_eq(PEEK(returned), 100);
}

static void poll_for_message(UNUSED void *arg)
{
    AWAIT(park_event_is_set(&event));
    REQUIRE_EQ(message, 42);
}

Test(event, a_thread_that_finds_it_set_sees_earlier_writes)
{
    SPAWN(poll_for_message, NULL);
    message = 42;
    park_event_notify(&event);
    join_all();
}

static void reset(void)
{
    event = (park_event){0};
}

static void notify_or_wait(int thread)
{
    if (thread % 2 == 0) {
        spin_for(random_below(20 * US));
        park_event_notify(&event);
    } else {
        park_event_wait(&event);
    }
    REQUIRE(park_event_is_set(&event));
}

Test(event, racing_notifiers_each_leave_it_set)
{
    run_rounds((struct rounds){4, 500, reset, notify_or_wait, NULL});
}
