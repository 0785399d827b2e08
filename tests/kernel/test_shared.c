/* The other two doors to the park table: the futex call, and SharedParkSpace. */
#include "kernel_test.h"

TestSuite(futex, .init = harness_start);
TestSuite(shared, .init = harness_start);

static uint32_t word;

#define FUTEX(space, operation, address, ...) \
    CAP_SYS_FUTEX, space, CAP_FUTEX_##operation, ADDRESS(address), __VA_ARGS__

RigTest(futex, a_wait_blocks_only_while_the_word_is_as_expected)
{
    REQUIRE_EQ(SYS(me, FUTEX(home->park, WAIT, &word, 1)), CAP_PARK_VALUE_MISMATCH);
    struct actor *waiter = new_actor(home);
    BLOCK(waiter, FUTEX(home->park, WAIT, &word, 0, 5));
    advance(HOUR);
    REQUIRE_EQ(SYS(me, FUTEX(home->park, WAKE, &word, 1)), 1);
    REQUIRE_EQ(finish(waiter), CAP_PARK_WOKEN);
}

RigTest(futex, a_wake_takes_up_to_n_in_order)
{
    struct actor *line[3];
    for (int i = 0; i < 3; i++) {
        line[i] = new_actor(home);
        BLOCK(line[i], FUTEX(home->park, WAIT, &word, 0));
    }
    REQUIRE_EQ(SYS(me, FUTEX(home->park, WAKE, &word, 2)), 2);
    REQUIRE(!is_blocked(line[0]) && !is_blocked(line[1]) && is_blocked(line[2]));
}

RigTest(futex, a_timed_wait_times_out)
{
    REQUIRE_EQ(SYS(me, FUTEX(home->park, WAIT_TIMEOUT, &word, 0, 0)), CAP_PARK_TIMED_OUT);
    BLOCK(me, FUTEX(home->park, WAIT_TIMEOUT, &word, 0, 100));
    advance(99);
    REQUIRE(is_blocked(me));
    advance(1);
    REQUIRE_EQ(finish(me), CAP_PARK_TIMED_OUT);
}

RigTest(futex, a_wait_can_end_with_the_word_unchanged)
{
    struct actor *waiter = new_actor(home);
    BLOCK(waiter, FUTEX(home->park, WAIT, &word, 0));
    interrupt(waiter);
    REQUIRE_EQ(finish(waiter), CAP_PARK_INTERRUPTED);
}

RigTest(futex, it_shares_one_queue_with_the_ring_and_takes_no_credit)
{
    struct actor *first = new_actor(home);
    BLOCK(first, FUTEX(home->park, WAIT, &word, 0));
    REQUIRE_EQ(home->core->ring.credits, 0);
    struct sleeper second = sleep_on(home, &word, CAP_FOREVER);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    REQUIRE(finish(first) == CAP_PARK_WOKEN && cq_ready(home) == 0);
    REQUIRE_EQ(SYS(me, FUTEX(home->park, WAKE, &word, 9)), 1);
    REQUIRE_EQ(outcome(second), CAP_PARK_WOKEN);
}

RigTest(futex, it_needs_the_capability_and_gives_the_rings_errors)
{
    REQUIRE_EQ(SYS(me, FUTEX(CAP_NONE, WAIT, &word, 0)), CAP_ERR_BAD_CAP);
    REQUIRE_EQ(SYS(me, FUTEX(home->timer, WAKE, &word, 1)), CAP_ERR_WRONG_TYPE);
    REQUIRE_EQ(SYS(me, FUTEX(home->park, WAIT, (char *)&word + 2, 0)), CAP_ERR_BAD_ADDRESS);
    REQUIRE_EQ(SYS(me, FUTEX(home->park, WAKE, CAP_USER_END, 1)), CAP_ERR_BAD_ADDRESS);
    REQUIRE_EQ(SYS(me, FUTEX(home->park, WAKE, &word, 0)), CAP_ERR_INVALID);
    REQUIRE_EQ(SYS(me, FUTEX(home->park, WAIT, &word, UINT64_C(1) << 32)), CAP_ERR_INVALID);
    REQUIRE_EQ(SYS(me, CAP_SYS_FUTEX, home->park, 3, ADDRESS(&word), 0), CAP_ERR_UNSUPPORTED);
}

RigTest(futex, unmap_and_revoke_end_its_waits)
{
    uint32_t *pages = map_private(home, 2);
    BLOCK(me, FUTEX(home->park, WAIT, pages, 0));
    unmap(home, pages, 1);
    REQUIRE_EQ(finish(me), CAP_PARK_INTERRUPTED);
    BLOCK(me, FUTEX(home->park, WAIT, pages + PAGE_WORDS, 0));
    REQUIRE_EQ(capos_hosted_revoke(home->core, ADDRESS(pages + PAGE_WORDS), CAP_PAGE_SIZE), 0);
    REQUIRE_EQ(finish(me), CAP_PARK_INTERRUPTED);
}

/* A process's view of a memory object of two pages. */
struct view {
    struct process *process;
    uint32_t memory;
    uint32_t space;
    uint32_t *words;
    uint32_t *contents;
};

static struct view view_of(uint32_t memory, struct process *process)
{
    struct view view = {.process = process};
    view.memory = process == home ? memory : (uint32_t)grant(memory, process, CAP_RIGHTS_ALL, 0);
    view.space = (uint32_t)ask(process->main, view.memory, CAP_MEMORY_PARK_SPACE);
    view.words = map_object(process, view.memory, 0, 2, &view.contents);
    return view;
}

static struct cap_sqe through(struct view view, struct cap_sqe sqe)
{
    sqe.cap_id = view.space;
    return sqe;
}

static struct sleeper sleep_through(struct view view, const uint32_t *address)
{
    return sleep_in(view.process, through(view, park_sqe(me, address, 0, 100)));
}

static int64_t wake_through(struct view view, const uint32_t *address)
{
    return perform(view.process->main, through(view, unpark_sqe(home, address, UINT32_MAX)));
}

RigTest(shared, a_memory_object_has_whole_pages)
{
    REQUIRE_EQ(ask(me, new_memory(3), CAP_MEMORY_SIZE), 3 * CAP_PAGE_SIZE);
    uint64_t sizes[] = {0, 1, CAP_PAGE_SIZE + 4, UINT64_MAX - CAP_PAGE_SIZE + 1};
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        REQUIRE_EQ(tell(me, home->factory, CAP_FACTORY_MEMORY, sizes[i]), CAP_ERR_INVALID);
}

RigTest(shared, two_processes_meet_on_one_word_at_different_addresses)
{
    struct view ours = view_of(new_memory(2), home);
    struct view theirs = view_of(ours.memory, NEW_PROCESS(0));
    struct sleeper sleeper = sleep_through(theirs, theirs.words + 5);
    REQUIRE(theirs.process->core->ring.credits == 1 && home->core->ring.credits == 0);
    REQUIRE_EQ(wake_through(ours, ours.words + 6), 0);
    REQUIRE_EQ(wake_through(ours, ours.words + 5), 1);
    REQUIRE_EQ(result_of(home, sleeper.user_data), NO_CQE);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_WOKEN);
    ours.contents[5] = 1;
    REQUIRE_EQ(SYS(theirs.process->main, FUTEX(theirs.space, WAIT, theirs.words + 5, 0)),
               CAP_PARK_VALUE_MISMATCH);
}

RigTest(shared, aliases_of_a_page_converge_on_its_offset)
{
    struct view view = view_of(new_memory(2), home);
    uint32_t *second_page = map_object(home, view.memory, 1, 1, NULL);
    sleep_through(view, second_page);
    REQUIRE_EQ(wake_through(view, view.words), 0);
    REQUIRE_EQ(wake_through(view, view.words + PAGE_WORDS), 1);
}

RigTest(shared, private_keys_do_not_converge_on_aliases_or_meet_shared_ones)
{
    struct view view = view_of(new_memory(2), home);
    uint32_t *alias = map_object(home, view.memory, 0, 1, NULL);
    sleep_on(home, view.words, CAP_FOREVER);
    REQUIRE_EQ(wake(home, alias, 9), 0);
    REQUIRE_EQ(wake_through(view, view.words), 0);
    sleep_through(view, view.words);
    REQUIRE_EQ(wake(home, view.words, 9), 1);
}

RigTest(shared, the_same_offset_of_another_object_is_another_key)
{
    struct view one = view_of(new_memory(2), home);
    struct view other = view_of(new_memory(2), home);
    struct sleeper sleeper = sleep_through(one, one.words);
    REQUIRE_EQ(wake_through(other, other.words), 0);
    REQUIRE(is_blocked(sleeper.actor));
}

RigTest(shared, wait_and_wake_both_check_that_the_address_maps_the_object)
{
    struct view view = view_of(new_memory(2), home);
    uint32_t *gone = map_object(home, view.memory, 0, 1, NULL);
    unmap(home, gone, 1);
    struct sleeper sleeper = sleep_through(view, view.words);
    uint32_t *wrong[] = {view_of(new_memory(2), home).words, map_private(home, 1), gone};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        REQUIRE_EQ(perform(me, through(view, park_sqe(me, wrong[i], 0, 9))), CAP_ERR_WRONG_MAPPING);
        REQUIRE_EQ(wake_through(view, wrong[i]), CAP_ERR_WRONG_MAPPING);
    }
    REQUIRE(is_blocked(sleeper.actor));
}

RigTest(shared, the_space_gives_no_access_to_the_memory)
{
    struct view view = view_of(new_memory(2), home);
    struct view stranger = {.process = NEW_PROCESS(0)};
    stranger.space = (uint32_t)grant(view.space, stranger.process, CAP_RIGHTS_ALL, 0);
    sleep_through(view, view.words);
    REQUIRE_EQ(wake_through(stranger, view.words), CAP_ERR_WRONG_MAPPING);
    REQUIRE_EQ(capos_hosted_map_object(stranger.process->core, ADDRESS(view.words), CAP_PAGE_SIZE,
                                       stranger.space, 0, NULL),
               CAP_ERR_WRONG_TYPE);
}

RigTest(shared, unmap_ends_only_the_waits_made_through_that_mapping)
{
    struct view ours = view_of(new_memory(2), home);
    struct view theirs = view_of(ours.memory, NEW_PROCESS(0));
    struct sleeper aliased = sleep_through(ours, map_object(home, ours.memory, 0, 1, NULL));
    struct sleeper unmapped = sleep_through(ours, ours.words);
    struct sleeper foreign = sleep_through(theirs, theirs.words);
    unmap(home, ours.words, 2);
    REQUIRE_EQ(outcome(unmapped), CAP_PARK_INTERRUPTED);
    REQUIRE(is_blocked(aliased.actor) && is_blocked(foreign.actor));
    REQUIRE_EQ(wake_through(theirs, theirs.words), 2);
}

RigTest(shared, a_waiter_pins_the_buckets_until_it_has_left)
{
    size_t before = capos_hosted_allocations();
    struct view view = view_of(new_memory(2), home);
    struct sleeper sleeper = sleep_through(view, view.words);
    pause_at(sleeper.actor, AFTER_SLEEP);
    advance(100);
    REQUIRE(release(me, view.memory) == 0 && release(me, view.space) == 0);
    unmap(home, view.words, 2);
    REQUIRE(capos_hosted_allocations() > before);
    unpause(sleeper.actor);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_INTERRUPTED);
    REQUIRE_EQ(capos_hosted_allocations(), before);
}

RigTest(shared, the_waiters_of_a_dead_process_are_drained_and_not_counted)
{
    struct view ours = view_of(new_memory(2), home);
    struct view theirs = view_of(ours.memory, NEW_PROCESS(0));
    struct sleeper stale = sleep_through(theirs, theirs.words);
    sleep_through(theirs, theirs.words);
    sleep_through(ours, ours.words);
    pause_at(stale.actor, AFTER_SLEEP);
    capos_process_kill(theirs.process->core);
    settle();
    REQUIRE_EQ(wake_through(ours, ours.words), 1);
    REQUIRE(cq_ready(theirs.process) == 0 && theirs.process->core->ring.credits == 0);
}

RigTest(shared, touching_many_offsets_allocates_nothing)
{
    struct view view = view_of(new_memory(2), home);
    long before = PEEK(allocations);
    for (size_t i = 0; i < 2 * PAGE_WORDS; i += 61) {
        BLOCK(me, FUTEX(view.space, WAIT_TIMEOUT, view.words + i, 0, 1));
        advance(1);
        REQUIRE_EQ(finish(me), CAP_PARK_TIMED_OUT);
    }
    REQUIRE_EQ(PEEK(allocations), before);
}
