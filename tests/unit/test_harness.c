/* The suite's own alarms go off. */
#include "unit.h"

#include <stdlib.h>

TestSuite(harness, .init = harness_start);

static void wait_forever(UNUSED void *arg)
{
    static park_event never;
    park_event_wait(&never);
}

static void hang(void)
{
    setenv("PARK_TEST_WATCHDOG_MS", "1", 1);
    SPAWN_PARKED(wait_forever, NULL);
    harness_start();
    join_all();
}

Test(harness, the_watchdog_names_the_worker_that_hangs)
{
    require_child_dies_saying(hang, "has not finished wait_forever");
}

static void require_the_impossible(UNUSED void *arg)
{
    REQUIRE_EQ(park_stat(PARK_STAT_PARKS), 7);
}

static void fail_on_a_worker(void)
{
    join(SPAWN(require_the_impossible, NULL));
}

Test(harness, a_failed_check_on_a_worker_ends_the_test)
{
    require_child_dies_saying(fail_on_a_worker, "park_stat(PARK_STAT_PARKS) is 0, not 7");
}

#if SANITIZE_ADDRESS
static park_mutex *volatile stale;

__attribute__((noinline)) static void leak_a_local(void)
{
    park_mutex local = {0};
    stale = &local; /* NOLINT(clang-analyzer-core.StackAddressEscape) */
}

static void touch_a_dead_frame(void)
{
    leak_a_local();
    park_mutex_unlock_fair(stale);
}

Test(harness, a_use_after_return_inside_the_library_ends_the_test)
{
    require_child_dies_saying(touch_a_dead_frame, "stack-use-after-return");
}
#endif

#if SANITIZE_UNDEFINED
static void overflow(void)
{
    static volatile int large = INT32_MAX;
    large = large + 1;
}

Test(harness, undefined_behaviour_ends_the_test)
{
    require_child_dies_saying(overflow, "signed integer overflow");
}
#endif

#if SANITIZE_THREAD
static volatile int unguarded;
static atomic_bool written;

static void write_unguarded(UNUSED void *arg)
{
    unguarded = 1;
    POKE(written, true);
}

static void race(void)
{
    harness_start();
    SPAWN(write_unguarded, NULL);
    AWAIT(PEEK(written));
    unguarded = 2;
    join_all();
}

/* No watchdog here: the sanitizer ignores the child of a process that has threads. */
TestSuite(single_threaded, .init = harness_start_unwatched);

Test(single_threaded, a_data_race_ends_the_test)
{
    require_child_dies_saying(race, "data race");
}
#endif
