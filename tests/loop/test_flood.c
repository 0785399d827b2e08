/* The choice between a nap and a sleep: on a made-up clock, and then in a real loop. */
#include "support.h"

#include "../../lib/loop/state.h"

TestSuite(flood, .init = loop_start);

static struct park_flood flood;
static int64_t now = HOUR;

/* Each sleep takes `sleep_ns` and ends with one wake. Returns how many of the waits were naps. */
static int count_naps(int waits, int64_t sleep_ns, int wakes_per_nap)
{
    int naps = 0;
    for (int i = 0; i < waits; i++) {
        bool nap = park_flood_window_ends(&flood) && park_flood_should_nap(&flood, now);
        naps += nap;
        now += nap ? PARK_FLOOD_NAP_NS : sleep_ns;
        flood.wakes += nap ? wakes_per_nap : 1;
    }
    return naps;
}

Test(flood, a_loop_that_is_woken_now_and_then_never_naps)
{
    cr_assert_eq(count_naps(100000, 30 * US, 1000), 0);
}

Test(flood, naps_go_on_while_they_pay_and_end_with_the_first_that_does_not)
{
    cr_assert(count_naps(1000, 4 * US, 1000) > 800);
    cr_assert(flood.naps != 0);
    cr_assert(count_naps(30, 4 * US, 1) <= 1);
}

Test(flood, trials_become_rare_where_each_wake_awaits_an_answer)
{
    cr_assert(count_naps(20000, 4 * US, 1) <= 4);
    cr_assert(count_naps(160000, 4 * US, 1) <= 10);
}

static struct probe probe;

static void wake_probe(void)
{
    wake_remotely(probe.waker);
}

static void wake_around_a_nap(unsigned flags)
{
    cr_assert_eq(park_loop_create(&loop, 0, flags), 0);
    start_probe(&probe);
    keep_io_in_flight(loop);
    loop->flood =
        (struct park_flood){.began = park_now(), .wakes = 1, .ns_per_wake = 2 * HOUR, .naps = 1};
    at_next(AFTER_ANNOUNCE, wake_probe);
    at_next(AFTER_SLEEP, wake_probe);
    step_when_woken();
    cr_assert_eq(probe.polls, 2);
}

Test(flood, a_nap_ends_by_itself_and_takes_in_wakes_without_a_signal)
{
    wake_around_a_nap(0);
    cr_assert(!has_run(AFTER_ANNOUNCE) && PEEK(signals) == 0);
}

Test(flood, a_loop_may_forbid_naps)
{
    wake_around_a_nap(PARK_LOOP_NO_NAP);
    cr_assert(has_run(AFTER_ANNOUNCE) && PEEK(signals) == 1);
}
