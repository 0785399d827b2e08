/* The ledger of CQEs, and what parking may cost. */
#include "kernel_test.h"

TestSuite(credits, .init = harness_start);

static uint32_t word;

static uint32_t credits(void)
{
    return home->core->ring.credits;
}

RigTest(credits, each_parked_thread_reserves_one_until_it_completes)
{
    sleep_on(home, &word, CAP_FOREVER);
    sleep_on(home, &word, 10);
    struct sleeper last = sleep_on(home, &word, CAP_FOREVER);
    REQUIRE_EQ(credits(), 3);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    REQUIRE_EQ(credits(), 2);
    advance(10);
    REQUIRE_EQ(credits(), 1);
    REQUIRE_EQ(interrupt(last.actor), 0);
    REQUIRE_EQ(credits(), 0);
}

RigTest(credits, a_wait_that_does_not_block_keeps_none)
{
    perform(me, park_sqe(me, &word, 1, CAP_FOREVER));
    perform(me, park_sqe(me, &word, 0, 0));
    perform(me, park_sqe(me, (char *)&word + 1, 0, CAP_FOREVER));
    REQUIRE(credits() == 0 && home->core->ring.promised == 0);
}

RigTest(credits, a_full_cq_leaves_sqes_pending_and_overwrites_nothing)
{
    uint64_t first = submit(home, nop_sqe());
    ENTER(me);
    fill_cq(home, 0);
    uint64_t late = submit(home, nop_sqe());
    REQUIRE_EQ(ENTER(me), home->ring->cq_entries);
    REQUIRE_EQ(sq_pending(home), 1);
    REQUIRE_EQ(result_of(home, first), 0);
    REQUIRE_EQ(ENTER(me), 1);
    REQUIRE_EQ(result_of(home, late), 0);
}

RigTest(credits, a_wait_that_cannot_reserve_one_stays_pending_and_does_not_block)
{
    fill_cq(home, 0);
    uint64_t park = submit(home, park_sqe(me, &word, 0, 10));
    REQUIRE_EQ(ENTER(me), home->ring->cq_entries);
    REQUIRE(sq_pending(home) == 1 && credits() == 0);
    REQUIRE_EQ(result_of(home, park), NO_CQE);
    BLOCK(me, CAP_SYS_ENTER, 0, 0);
    advance(10);
    REQUIRE_EQ(result_of(home, park), CAP_PARK_TIMED_OUT);
}

RigTest(credits, ordinary_completions_cannot_crowd_out_a_timeout)
{
    struct sleeper sleeper = sleep_on(home, &word, 10);
    fill_cq(home, 0);
    submit(home, nop_sqe());
    REQUIRE_EQ(ENTER(me), home->ring->cq_entries - 1);
    REQUIRE_EQ(sq_pending(home), 1);
    advance(10);
    REQUIRE_EQ(cq_ready(home), home->ring->cq_entries);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_TIMED_OUT);
}

RigTest(credits, a_wake_whose_own_cqe_does_not_fit_removes_no_waiter)
{
    struct sleeper sleeper = sleep_on(home, &word, CAP_FOREVER);
    fill_cq(home, 0);
    uint64_t unpark = submit(home, unpark_sqe(home, &word, 1));
    ENTER(me);
    REQUIRE(sq_pending(home) == 1 && is_blocked(sleeper.actor));
    REQUIRE_EQ(result_of(home, unpark), NO_CQE);
    ENTER(me);
    REQUIRE_EQ(result_of(home, unpark), 1);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_WOKEN);
}

RigTest(credits, one_free_slot_is_enough_to_wake_many)
{
    struct sleeper sleepers[5];
    for (int i = 0; i < 5; i++)
        sleepers[i] = sleep_on(home, &word, CAP_FOREVER);
    fill_cq(home, 1);
    REQUIRE_EQ(wake(home, &word, 5), 5);
    for (int i = 0; i < 5; i++)
        REQUIRE_EQ(outcome(sleepers[i]), CAP_PARK_WOKEN);
}

RigTest(credits, with_all_reserved_a_wait_is_refused_and_the_wake_still_fits)
{
    MOVE_HOME(.cq_entries = CAP_MIN_CQ_ENTRIES, .threads = 40);
    for (int i = 0; i < CAP_MIN_CQ_ENTRIES - 1; i++)
        sleep_on(home, &word, CAP_FOREVER);
    REQUIRE_EQ(perform(me, park_sqe(me, &word, 0, CAP_FOREVER)), CAP_ERR_NO_CREDIT);
    REQUIRE_EQ(tell(me, home->timer, CAP_TIMER_SLEEP, 10), CAP_ERR_NO_CREDIT);
    REQUIRE_EQ(perform(me, park_sqe(me, &word, 1, CAP_FOREVER)), CAP_PARK_VALUE_MISMATCH);
    REQUIRE_EQ(wake(home, &word, UINT32_MAX), CAP_MIN_CQ_ENTRIES - 1);
}

RigTest(credits, the_cq_is_sized_so_that_every_thread_can_park_beside_a_full_sq)
{
    for (uint32_t threads = 1; threads <= CAPOS_MAX_THREADS; threads++) {
        uint32_t entries = capos_ring_cq_entries(threads, CAP_DEFAULT_SQ_ENTRIES);
        REQUIRE(entries >= threads + CAP_DEFAULT_SQ_ENTRIES && (entries & (entries - 1)) == 0);
    }
    REQUIRE_EQ(capos_ring_cq_entries(1, CAP_DEFAULT_SQ_ENTRIES), CAP_MIN_CQ_ENTRIES);
    REQUIRE(CAP_RING_BYTES(CAP_DEFAULT_SQ_ENTRIES, CAP_MIN_CQ_ENTRIES) <= CAP_PAGE_SIZE);
}

RigTest(credits, a_timer_sleep_holds_one_too)
{
    uint64_t ns = 500;
    struct sleeper sleeper =
        sleep_in(home, call_sqe(me, home->timer, CAP_TIMER_SLEEP, &ns, sizeof ns));
    REQUIRE_EQ(credits(), 1);
    advance(499);
    jostle(sleeper.actor);
    REQUIRE(is_blocked(sleeper.actor));
    advance(1);
    REQUIRE_EQ(outcome(sleeper), 0);
}

RigTest(credits, wait_wake_timeout_unmap_and_exit_never_allocate)
{
    uint32_t *page = map_private(home, 1);
    long before = PEEK(allocations);
    struct sleeper woken = sleep_on(home, &word, CAP_FOREVER);
    struct sleeper timed = sleep_on(home, &word, 10);
    struct sleeper unmapped = sleep_on(home, page, CAP_FOREVER);
    struct sleeper killed = sleep_on(home, &word, CAP_FOREVER);
    sleep_on(home, &word, CAP_FOREVER);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    advance(10);
    unmap(home, page, 1);
    REQUIRE(outcome(woken) == CAP_PARK_WOKEN && outcome(timed) == CAP_PARK_TIMED_OUT);
    REQUIRE_EQ(outcome(unmapped), CAP_PARK_INTERRUPTED);
    kill_actor(killed.actor);
    kill_process(home);
    REQUIRE_EQ(PEEK(allocations), before);

    /* The count does see an allocation. */
    MOVE_HOME(0);
    new_notification();
    REQUIRE(PEEK(allocations) > before);
}
