/* The shape, authority and meaning of CAP_OP_PARK and CAP_OP_UNPARK. */
#include "kernel_test.h"

TestSuite(park, .init = harness_start);

static uint32_t word;

#define PARK park_sqe(me, &word, 0, CAP_FOREVER)
#define UNPARK unpark_sqe(home, &word, 1)

/* A malformed wait does not block, and a malformed wake wakes nobody. */
#define REQUIRE_BOTH_REFUSED(edit, error)                            \
    do {                                                             \
        struct sleeper sleeper = sleep_on(home, &word, CAP_FOREVER); \
        REQUIRE_REFUSED(PARK, edit, error);                          \
        REQUIRE_REFUSED(UNPARK, edit, error);                        \
        REQUIRE(is_blocked(sleeper.actor));                          \
    } while (0)

RigTest(park, method_id_must_be_zero)
{
    REQUIRE_BOTH_REFUSED(method_id = 0x100, CAP_ERR_INVALID);
}

RigTest(park, result_addr_must_be_zero)
{
    REQUIRE_BOTH_REFUSED(result_addr = UINT64_C(1) << 40, CAP_ERR_INVALID);
}

RigTest(park, result_len_must_be_zero)
{
    REQUIRE_BOTH_REFUSED(result_len = 4, CAP_ERR_INVALID);
}

RigTest(park, pipeline_field_must_be_zero)
{
    REQUIRE_BOTH_REFUSED(pipeline_field = 1, CAP_ERR_INVALID);
}

RigTest(park, xfer_cap_count_must_be_zero)
{
    REQUIRE_BOTH_REFUSED(xfer_cap_count = 1, CAP_ERR_INVALID);
}

RigTest(park, the_reserved_field_must_be_zero)
{
    REQUIRE_BOTH_REFUSED(_reserved0 = UINT64_C(1) << 63, CAP_ERR_INVALID);
}

RigTest(park, neither_can_be_pipelined)
{
    REQUIRE_BOTH_REFUSED(flags |= CAP_SQE_PIPELINE, CAP_ERR_INVALID);
}

RigTest(park, an_unknown_flag_is_refused)
{
    REQUIRE_BOTH_REFUSED(flags |= 0x80, CAP_ERR_INVALID);
}

RigTest(park, a_wait_must_be_thread_owned)
{
    REQUIRE_REFUSED(PARK, flags = 0, CAP_ERR_INVALID);
    struct cap_sqe unowned = PARK;
    unowned.call_id = 0;
    REQUIRE_REFUSED(unowned, flags = 0, CAP_ERR_INVALID);
}

RigTest(park, a_wait_must_name_a_live_thread)
{
    REQUIRE_REFUSED(PARK, call_id = 0, CAP_ERR_STALE_THREAD);
    REQUIRE_REFUSED(PARK, call_id = UINT32_MAX, CAP_ERR_STALE_THREAD);
    REQUIRE_REFUSED(PARK, call_id += CAPOS_MAX_THREADS, CAP_ERR_STALE_THREAD);
}

RigTest(park, a_wake_must_have_no_flags)
{
    REQUIRE_REFUSED(UNPARK, flags = CAP_SQE_THREAD_OWNED, CAP_ERR_INVALID);
    struct cap_sqe owned = UNPARK;
    owned.call_id = me->id;
    REQUIRE_REFUSED(owned, flags = CAP_SQE_THREAD_OWNED, CAP_ERR_INVALID);
}

RigTest(park, a_wake_must_have_no_timeout)
{
    REQUIRE_REFUSED(UNPARK, pipeline_dep = UINT64_C(1) << 32, CAP_ERR_INVALID);
}

RigTest(park, a_wake_must_have_no_call_id)
{
    REQUIRE_REFUSED(UNPARK, call_id = me->id, CAP_ERR_INVALID);
}

RigTest(park, a_wake_of_zero_threads_is_malformed)
{
    REQUIRE_REFUSED(UNPARK, len = 0, CAP_ERR_INVALID);
}

RigTest(park, the_word_must_be_aligned)
{
    for (unsigned skew = 1; skew < 4; skew++)
        REQUIRE_BOTH_REFUSED(addr += skew, CAP_ERR_BAD_ADDRESS);
}

RigTest(park, the_word_must_be_at_a_user_address)
{
    REQUIRE_BOTH_REFUSED(addr = CAP_USER_END, CAP_ERR_BAD_ADDRESS);
    REQUIRE_BOTH_REFUSED(addr |= UINT64_C(0xffff) << 48, CAP_ERR_BAD_ADDRESS);
    REQUIRE_BOTH_REFUSED(addr = UINT64_MAX - 3, CAP_ERR_BAD_ADDRESS);
}

RigTest(park, the_capability_gives_no_access_to_an_unreadable_word)
{
    uint32_t *page = map_private(home, 1);
    unmap(home, page, 1);
    REQUIRE_REFUSED(PARK, addr = ADDRESS(page), CAP_ERR_BAD_ADDRESS);
}

RigTest(park, a_private_wake_does_not_read_the_word)
{
    uint32_t *page = map_private(home, 1);
    unmap(home, page, 1);
    REQUIRE_EQ(wake(home, page, 1), 0);
}

RigTest(park, there_is_no_authority_without_a_capability)
{
    REQUIRE_BOTH_REFUSED(cap_id = CAP_NONE, CAP_ERR_BAD_CAP);
    REQUIRE_BOTH_REFUSED(cap_id = UINT32_MAX, CAP_ERR_BAD_CAP);
}

RigTest(park, a_capability_of_another_type_is_refused)
{
    uint32_t memory = new_memory(1);
    REQUIRE_BOTH_REFUSED(cap_id = home->timer, CAP_ERR_WRONG_TYPE);
    REQUIRE_BOTH_REFUSED(cap_id = memory, CAP_ERR_WRONG_TYPE);
}

RigTest(park, a_released_capability_is_stale)
{
    uint32_t copy = (uint32_t)derive(me, home->park, CAP_RIGHTS_ALL, 0);
    REQUIRE_EQ(release(me, copy), 0);
    REQUIRE_BOTH_REFUSED(cap_id = copy, CAP_ERR_STALE_CAP);
}

RigTest(park, a_word_that_differs_is_a_mismatch_whatever_the_timeout)
{
    word = 0x80000000;
    REQUIRE_EQ(perform(me, park_sqe(me, &word, 0, CAP_FOREVER)), CAP_PARK_VALUE_MISMATCH);
    REQUIRE_EQ(perform(me, park_sqe(me, &word, 0, 0)), CAP_PARK_VALUE_MISMATCH);
}

RigTest(park, a_zero_timeout_does_not_block)
{
    static uint32_t pair[2] = {0xdeadbeef, 7};
    pause_at(me, BEFORE_SLEEP);
    REQUIRE_EQ(perform(me, park_sqe(me, pair, 0xdeadbeef, 0)), CAP_PARK_TIMED_OUT);
    REQUIRE_EQ(wake(home, pair, 1), 0);
}

RigTest(park, a_timeout_is_in_nanoseconds_on_the_timers_clock)
{
    int64_t start = ask(me, home->timer, CAP_TIMER_NOW);
    struct sleeper sleeper = sleep_on(home, &word, 1000);
    advance(999);
    jostle(sleeper.actor);
    REQUIRE(is_blocked(sleeper.actor));
    advance(1);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_TIMED_OUT);
    REQUIRE_EQ(ask(me, home->timer, CAP_TIMER_NOW), start + 1000);
    REQUIRE_EQ(wake(home, &word, 1), 0);
}

RigTest(park, a_timeout_too_long_to_add_never_expires)
{
    struct sleeper forever = sleep_on(home, &word, CAP_FOREVER);
    struct sleeper nearly = sleep_on(home, &word, CAP_FOREVER - 1);
    advance(INT64_MAX / 2);
    REQUIRE(is_blocked(forever.actor) && is_blocked(nearly.actor));
}

RigTest(park, a_wait_blocks_its_thread_and_not_the_process)
{
    struct sleeper sleeper = sleep_on(home, &word, CAP_FOREVER);
    REQUIRE_EQ(perform(me, nop_sqe()), 0);
    REQUIRE(new_notification() != CAP_NONE);
    REQUIRE(is_blocked(sleeper.actor));
    REQUIRE_EQ(cq_ready(home), 0);
}

RigTest(park, the_waker_posts_the_waiters_cqe_with_the_waiters_user_data)
{
    struct sleeper sleeper = sleep_on(home, &word, CAP_FOREVER);
    pause_at(sleeper.actor, AFTER_SLEEP);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    REQUIRE_EQ(result_of(home, sleeper.user_data), CAP_PARK_WOKEN);
    unpause(sleeper.actor);
    REQUIRE_EQ(outcome(sleeper), NO_CQE);
}

RigTest(park, a_wake_with_no_waiter_is_not_remembered)
{
    REQUIRE_EQ(wake(home, &word, UINT32_MAX), 0);
    REQUIRE(is_blocked(sleep_on(home, &word, CAP_FOREVER).actor));
}

RigTest(park, wakes_are_first_in_first_out_and_at_most_as_many_as_asked)
{
    struct sleeper line[6];
    for (int i = 0; i < 6; i++)
        line[i] = sleep_on(home, &word, i == 2 ? 1 : CAP_FOREVER);
    advance(1);
    REQUIRE_EQ(outcome(line[2]), CAP_PARK_TIMED_OUT);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    REQUIRE_EQ(outcome(line[0]), CAP_PARK_WOKEN);
    REQUIRE_EQ(wake(home, &word, 2), 2);
    REQUIRE(outcome(line[1]) == CAP_PARK_WOKEN && outcome(line[3]) == CAP_PARK_WOKEN);
    REQUIRE(is_blocked(line[4].actor) && is_blocked(line[5].actor));
    REQUIRE_EQ(wake(home, &word, UINT32_MAX), 2);
}

RigTest(park, a_wake_leaves_the_other_keys_of_its_bucket_alone)
{
    static uint32_t words[8 * CAPOS_PARK_BUCKETS];
    struct sleeper first = sleep_on(home, words, CAP_FOREVER);
    struct actor *second = new_actor(home);
    const uint32_t *twin = words;
    do {
        advance(1);
        REQUIRE(++twin < words + COUNT_OF(words));
        BLOCK(second, CAP_SYS_FUTEX, home->park, CAP_FUTEX_WAIT_TIMEOUT, ADDRESS(twin), 0, 1);
    } while (second->thread->park.bucket != first.actor->thread->park.bucket);
    REQUIRE_EQ(wake(home, twin, UINT32_MAX), 1);
    REQUIRE(finish(second) == CAP_PARK_WOKEN && is_blocked(first.actor));
}

RigTest(park, an_address_is_no_authority_in_another_process)
{
    struct process *other = NEW_PROCESS(0);
    struct sleeper ours = sleep_on(home, &word, CAP_FOREVER);
    struct sleeper theirs = sleep_on(other, &word, CAP_FOREVER);
    REQUIRE_EQ(wake(other, &word, UINT32_MAX), 1);
    REQUIRE_EQ(outcome(theirs), CAP_PARK_WOKEN);
    REQUIRE(is_blocked(ours.actor));
    REQUIRE_EQ(cq_ready(home), 0);
}

RigTest(park, a_wake_between_the_load_and_the_enqueue_is_not_lost)
{
    struct actor *waiter = new_actor(home);
    uint64_t park = submit(home, park_sqe(waiter, &word, 0, CAP_FOREVER));
    pause_at(waiter, AFTER_LOAD);
    START(waiter, CAP_SYS_ENTER, 0, 0);
    word = 1;
    uint64_t unpark = submit(home, UNPARK);
    START(me, CAP_SYS_ENTER, 0, 0);
    REQUIRE_EQ(activity_of(me), SPINNING);
    unpause(waiter);
    REQUIRE_EQ(result_of(home, unpark), 1);
    REQUIRE_EQ(outcome((struct sleeper){waiter, park}), CAP_PARK_WOKEN);
}

RigTest(park, a_wake_between_the_enqueue_and_the_sleep_is_not_lost)
{
    struct actor *waiter = new_actor(home);
    uint64_t park = submit(home, park_sqe(waiter, &word, 0, CAP_FOREVER));
    pause_at(waiter, BEFORE_SLEEP);
    START(waiter, CAP_SYS_ENTER, 0, 0);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    unpause(waiter);
    REQUIRE_EQ(outcome((struct sleeper){waiter, park}), CAP_PARK_WOKEN);
}

RigTest(park, the_word_is_read_under_the_address_space_token_which_the_sleep_does_not_keep)
{
    struct actor *waiter = new_actor(home);
    submit(home, park_sqe(waiter, &word, 0, CAP_FOREVER));
    pause_at(waiter, AFTER_LOAD);
    START(waiter, CAP_SYS_ENTER, 0, 0);
    REQUIRE(capos_token_is_held(waiter->thread->cpu, home->core->space_token));
    unpause(waiter);
    REQUIRE(is_blocked(waiter));
    REQUIRE(capos_token_is_held(NULL, home->core->space_token));
}
