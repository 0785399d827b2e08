/* The ring itself: its indices, who may consume an SQE, and cap_enter's wait. */
#include "kernel_test.h"

TestSuite(ring, .init = harness_start);

static uint32_t word;

RigTest(ring, completes_in_order_and_returns_the_number_ready)
{
    uint64_t sent[3];
    for (int i = 0; i < 3; i++)
        sent[i] = submit(home, nop_sqe());
    REQUIRE_EQ(ENTER(me), 3);
    REQUIRE_EQ(ENTER(me), 3);
    for (int i = 0; i < 3; i++) {
        REQUIRE_EQ(cap_ring_cqes(home->ring)[i].user_data, sent[i]);
        REQUIRE_EQ(cap_ring_cqes(home->ring)[i].result, 0);
    }
}

RigTest(ring, indices_wrap_at_2_to_the_32)
{
    struct capos_ring *kernel = &home->core->ring;
    struct cap_ring *user = home->ring;
    kernel->sq_head = kernel->cq_head = kernel->cq_tail = UINT32_MAX - 2;
    user->sq_head = user->sq_tail = user->cq_head = user->cq_tail = UINT32_MAX - 2;
    struct sleeper sleeper = sleep_on(home, &word, CAP_FOREVER);
    fill_cq(home, 1);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_WOKEN);
    REQUIRE_EQ(user->cq_tail, user->cq_entries - 3);
}

RigTest(ring, a_thread_that_sleeps_through_2_to_the_31_sqes_takes_none_that_was_not_submitted)
{
    submit(home, nop_sqe());
    struct sleeper sleeper = sleep_on(home, &word, 10);
    home->core->ring.sq_head = home->ring->sq_head = home->ring->sq_tail = 0xfffffff8;
    advance(10);
    REQUIRE_EQ(finish(sleeper.actor), 2);
    REQUIRE_EQ(sq_pending(home), 0);
}

RigTest(ring, an_unknown_opcode_is_unsupported)
{
    REQUIRE_REFUSED(nop_sqe(), opcode = CAP_OP_UNPARK + 1, CAP_ERR_UNSUPPORTED);
    REQUIRE_REFUSED(nop_sqe(), opcode = UINT8_MAX, CAP_ERR_UNSUPPORTED);
}

RigTest(ring, the_bench_opcode_is_reserved)
{
    REQUIRE_REFUSED(park_sqe(me, &word, 0, 0), opcode = CAP_OP_PARK_BENCH, CAP_ERR_UNSUPPORTED);
    REQUIRE_REFUSED(unpark_sqe(home, &word, 1), opcode = CAP_OP_PARK_BENCH, CAP_ERR_UNSUPPORTED);
}

RigTest(ring, nop_and_release_refuse_the_fields_that_they_do_not_use)
{
    REQUIRE_REFUSED(nop_sqe(), cap_id = home->park, CAP_ERR_INVALID);
    struct cap_sqe both[2] = {nop_sqe(), {.opcode = CAP_OP_RELEASE, .cap_id = home->park}};
    for (int i = 0; i < 2; i++) {
        REQUIRE_REFUSED(both[i], flags = CAP_SQE_PIPELINE, CAP_ERR_INVALID);
        REQUIRE_REFUSED(both[i], method_id = 1, CAP_ERR_INVALID);
        REQUIRE_REFUSED(both[i], addr = 4, CAP_ERR_INVALID);
        REQUIRE_REFUSED(both[i], len = 1, CAP_ERR_INVALID);
        REQUIRE_REFUSED(both[i], pipeline_dep = 1, CAP_ERR_INVALID);
        REQUIRE_REFUSED(both[i], call_id = me->id, CAP_ERR_INVALID);
        REQUIRE_REFUSED(both[i], _reserved0 = 1, CAP_ERR_INVALID);
    }
    REQUIRE_EQ(wake(home, &word, 1), 0);
}

RigTest(ring, an_sq_tail_out_of_range_is_refused_until_it_is_mended)
{
    uint64_t nop = submit(home, nop_sqe());
    uint32_t tails[] = {home->ring->sq_entries + 1, UINT32_MAX};
    for (size_t i = 0; i < COUNT_OF(tails); i++) {
        home->ring->sq_tail = tails[i];
        REQUIRE_EQ(ENTER(me), CAP_ERR_BAD_RING);
        REQUIRE_EQ(home->ring->sq_head, 0);
    }
    home->ring->sq_tail = 1;
    REQUIRE_EQ(ENTER(me), 1);
    REQUIRE_EQ(result_of(home, nop), 0);
}

RigTest(ring, a_cq_head_past_the_tail_or_moved_back_is_refused)
{
    REQUIRE_EQ(perform(me, nop_sqe()), 0);
    REQUIRE_EQ(ENTER(me), 0);
    submit(home, nop_sqe());
    for (uint32_t head = 0; head <= 2; head += 2) {
        home->ring->cq_head = head;
        REQUIRE_EQ(ENTER(me), CAP_ERR_BAD_RING);
        REQUIRE_EQ(sq_pending(home), 1);
    }
    home->ring->cq_head = 1;
    REQUIRE_EQ(ENTER(me), 1);
}

RigTest(ring, a_waiter_completes_even_while_the_indices_are_broken)
{
    struct sleeper sleeper = sleep_on(home, &word, 5);
    home->ring->cq_head = 12345;
    advance(5);
    REQUIRE_EQ(finish(sleeper.actor), CAP_ERR_BAD_RING);
    home->ring->cq_head = 0;
    REQUIRE_EQ(result_of(home, sleeper.user_data), CAP_PARK_TIMED_OUT);
}

RigTest(ring, the_kernel_ignores_what_the_process_stores_in_its_fields)
{
    struct cap_ring sound = *home->ring;
    uint64_t nop = submit(home, nop_sqe());
    home->ring->sq_head = home->ring->cq_tail = 77;
    home->ring->sq_entries = home->ring->cq_entries = 1U << 30;
    REQUIRE_EQ(ENTER(me), 1);
    home->ring->sq_entries = sound.sq_entries;
    home->ring->cq_entries = sound.cq_entries;
    REQUIRE(home->ring->sq_head == 1 && home->ring->cq_tail == 1);
    REQUIRE_EQ(result_of(home, nop), 0);
}

RigTest(ring, an_sqe_is_copied_once)
{
    struct actor *waiter = new_actor(home);
    uint64_t park = submit(home, park_sqe(waiter, &word, 0, 10));
    pause_at(waiter, AFTER_LOAD);
    START(waiter, CAP_SYS_ENTER, 0, 0);
    cap_ring_sqes(home->ring)[0] = (struct cap_sqe){.len = 9, .pipeline_dep = CAP_FOREVER};
    unpause(waiter);
    REQUIRE(is_blocked(waiter));
    advance(10);
    REQUIRE_EQ(result_of(home, park), CAP_PARK_TIMED_OUT);
}

RigTest(ring, a_sibling_leaves_a_thread_owned_sqe_at_the_head_and_yields_to_its_owner)
{
    struct actor *owner = new_actor(home);
    submit(home, nop_sqe());
    uint64_t park = submit(home, park_sqe(owner, &word, 1, CAP_FOREVER));
    REQUIRE_EQ(ENTER(me), 1);
    REQUIRE_EQ(sq_pending(home), 1);
    REQUIRE(me->yields > 0 && me->favourite == owner->thread);
    REQUIRE_EQ(ENTER(owner), 2);
    REQUIRE_EQ(result_of(home, park), CAP_PARK_VALUE_MISMATCH);
}

RigTest(ring, a_wake_queued_behind_a_preempted_owners_park_is_not_lost)
{
    struct actor *owner = new_actor(home);
    uint64_t park = submit(home, park_sqe(owner, &word, 0, CAP_FOREVER));
    uint64_t unpark = submit(home, unpark_sqe(home, &word, 1));
    REQUIRE_EQ(ENTER(me), 0);
    REQUIRE_EQ(sq_pending(home), 2);
    START(owner, CAP_SYS_ENTER, 0, 0);
    ENTER(me);
    REQUIRE_EQ(result_of(home, unpark), 1);
    REQUIRE_EQ(outcome((struct sleeper){owner, park}), CAP_PARK_WOKEN);
}

RigTest(ring, a_waker_that_waits_behind_a_preempted_owner_gets_its_completion)
{
    struct actor *owner = new_actor(home);
    submit(home, park_sqe(owner, &word, 0, CAP_FOREVER));
    uint64_t unpark = submit(home, unpark_sqe(home, &word, 1));
    BLOCK(me, CAP_SYS_ENTER, 1, CAP_FOREVER);
    /* Or else the wake could overtake the park, which has been consumed but is not yet queued. */
    pause_at(me, AFTER_SLEEP);
    BLOCK(owner, CAP_SYS_ENTER, 0, 0);
    unpause(me);
    REQUIRE(finish(me) > 0);
    REQUIRE_EQ(result_of(home, unpark), 1);
}

RigTest(ring, the_sqe_of_an_owner_that_has_exited_does_not_block_the_ring)
{
    struct actor *owner = new_actor(home);
    uint64_t park = submit(home, park_sqe(owner, &word, 0, CAP_FOREVER));
    exit_actor(owner);
    REQUIRE_EQ(perform(me, nop_sqe()), 0);
    REQUIRE_EQ(result_of(home, park), CAP_ERR_STALE_THREAD);
}

RigTest(ring, a_thread_in_a_reused_slot_does_not_own_the_old_threads_sqe)
{
    MOVE_HOME(.threads = 2);
    struct actor *old = new_actor(home);
    struct cap_sqe park = park_sqe(old, &word, 0, CAP_FOREVER);
    exit_actor(old);
    struct actor *heir = new_actor(home);
    REQUIRE(heir->id != old->id);
    REQUIRE_EQ(perform(heir, park), CAP_ERR_STALE_THREAD);
}

static void take_a_timer_interrupt(struct actor *self)
{
    capos_ring_poll(self->thread);
}

static void require_left_by_a_poll(struct cap_sqe sqe)
{
    uint64_t before = submit(home, nop_sqe());
    submit(home, sqe);
    submit(home, nop_sqe());
    start_body(me, take_a_timer_interrupt);
    REQUIRE_EQ(activity_of(me), IDLE);
    REQUIRE_EQ(sq_pending(home), 2);
    REQUIRE_EQ(result_of(home, before), 0);
    REQUIRE_EQ(ENTER(me), 2);
}

RigTest(ring, timer_polling_never_consumes_a_park)
{
    require_left_by_a_poll(park_sqe(me, &word, 0, 0));
}

RigTest(ring, timer_polling_never_consumes_an_unpark)
{
    require_left_by_a_poll(unpark_sqe(home, &word, 1));
}

RigTest(ring, timer_polling_never_consumes_a_thread_owned_call)
{
    require_left_by_a_poll(call_sqe(me, home->timer, CAP_TIMER_NOW, NULL, 0));
}

RigTest(ring, cap_enter_waits_for_min_complete)
{
    struct actor *waiter = new_actor(home);
    BLOCK(waiter, CAP_SYS_ENTER, 2, CAP_FOREVER);
    submit(home, nop_sqe());
    ENTER(me);
    REQUIRE(is_blocked(waiter));
    submit(home, nop_sqe());
    ENTER(me);
    REQUIRE_EQ(finish(waiter), 2);
}

RigTest(ring, cap_enter_returns_what_is_ready_at_its_timeout)
{
    submit(home, nop_sqe());
    BLOCK(me, CAP_SYS_ENTER, 2, 100);
    advance(99);
    REQUIRE(is_blocked(me));
    advance(1);
    REQUIRE_EQ(finish(me), 1);
    REQUIRE_EQ(SYS(me, CAP_SYS_ENTER, 2, 0), 1);
}

/* Otherwise a sibling could keep it in the kernel, where its CPU takes no interrupts. */
RigTest(ring, a_thread_that_waits_in_cap_enter_takes_no_sqe_that_came_later)
{
    struct actor *waiter = new_actor(home);
    BLOCK(waiter, CAP_SYS_ENTER, 2, 100);
    submit(home, nop_sqe());
    jostle(waiter);
    advance(100);
    REQUIRE_EQ(finish(waiter), 0);
    REQUIRE_EQ(sq_pending(home), 1);
}

/* A yield can give a lower priority a whole turn, which no completion would cut short. */
RigTest(ring, a_thread_whose_sqes_have_all_run_waits_without_a_yield)
{
    submit(home, nop_sqe());
    BLOCK(me, CAP_SYS_ENTER, 2, CAP_FOREVER);
    REQUIRE_EQ(me->yields, 0);
}

RigTest(ring, cap_enter_refuses_to_wait_for_more_than_the_cq_holds)
{
    REQUIRE_EQ(SYS(me, CAP_SYS_ENTER, home->ring->cq_entries + 1, CAP_FOREVER), CAP_ERR_INVALID);
    REQUIRE_EQ(SYS(me, CAP_SYS_ENTER, UINT64_C(1) << 32, CAP_FOREVER), CAP_ERR_INVALID);
}

RigTest(ring, at_most_one_thread_is_blocked_in_cap_enter)
{
    struct actor *waiter = new_actor(home);
    BLOCK(waiter, CAP_SYS_ENTER, 1, 50);
    REQUIRE_EQ(SYS(me, CAP_SYS_ENTER, 1, CAP_FOREVER), CAP_ERR_BUSY);
    advance(50);
    BLOCK(me, CAP_SYS_ENTER, 1, CAP_FOREVER);
}

RigTest(ring, a_parked_thread_is_not_the_cap_enter_waiter)
{
    struct sleeper sleeper = sleep_on(home, &word, CAP_FOREVER);
    struct actor *waiter = new_actor(home);
    BLOCK(waiter, CAP_SYS_ENTER, 2, CAP_FOREVER);
    struct sleeper later = sleep_on(home, &word, CAP_FOREVER);
    submit(home, unpark_sqe(home, &word, 1));
    ENTER(me);
    REQUIRE_EQ(finish(waiter), 2);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_WOKEN);
    REQUIRE(is_blocked(later.actor));
}

/* Otherwise it would sleep again, for a CQE that has come and gone. */
RigTest(ring, a_woken_thread_returns_even_if_a_sibling_has_read_its_cqe)
{
    struct actor *waiter = new_actor(home);
    uint64_t park = submit(home, park_sqe(waiter, &word, 0, CAP_FOREVER));
    BLOCK(waiter, CAP_SYS_ENTER, 1, CAP_FOREVER);
    pause_at(waiter, AFTER_SLEEP);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    REQUIRE_EQ(result_of(home, park), CAP_PARK_WOKEN);
    unpause(waiter);
    REQUIRE_EQ(finish(waiter), 0);
}

RigTest(ring, an_unknown_system_call_is_unsupported)
{
    int64_t numbers[] = {4, 9, 36, -1, INT64_C(1) << 32};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        REQUIRE_EQ(SYS(me, numbers[i], 0), CAP_ERR_UNSUPPORTED);
    REQUIRE_EQ(SYS(me, CAP_SYS_STEP, 0), 0);
    REQUIRE_EQ(SYS(me, CAP_SYS_YIELD, 0), 0);
    REQUIRE_EQ(me->yields, 1);
}
