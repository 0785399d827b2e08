/* How a park ends other than by a wake, and that it ends once whichever way comes first. */
#include "kernel_test.h"

TestSuite(endings, .init = harness_start);

static uint32_t word;

RigTest(endings, an_interrupt_ends_only_the_wait_that_the_thread_is_in)
{
    struct sleeper sleeper = sleep_on(home, &word, CAP_FOREVER);
    REQUIRE_EQ(interrupt(sleeper.actor), 0);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_INTERRUPTED);
    REQUIRE_EQ(interrupt(sleeper.actor), 0);
    submit(home, park_sqe(sleeper.actor, &word, 0, CAP_FOREVER));
    BLOCK(sleeper.actor, CAP_SYS_ENTER, 0, 0);
}

RigTest(endings, thread_control_says_whether_a_thread_is_blocked)
{
    struct actor *actor = sleep_on(home, &word, 1).actor;
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_IS_BLOCKED, actor->id), 1);
    advance(1);
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_IS_BLOCKED, actor->id), 0);
    exit_actor(actor);
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_IS_BLOCKED, actor->id), CAP_ERR_STALE_THREAD);
}

RigTest(endings, the_id_of_an_exited_thread_cannot_interrupt_its_heir)
{
    MOVE_HOME(.threads = 2);
    struct actor *old = new_actor(home);
    exit_actor(old);
    struct sleeper heir = sleep_on(home, &word, CAP_FOREVER);
    REQUIRE_EQ(interrupt(old), CAP_ERR_STALE_THREAD);
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_INTERRUPT, heir.actor->id | UINT64_C(1) << 32),
               CAP_ERR_STALE_THREAD);
    REQUIRE(is_blocked(heir.actor));
}

RigTest(endings, thread_exit_removes_its_waiter_and_credit_without_a_cqe)
{
    struct sleeper sleeper = sleep_on(home, &word, 10);
    kill_actor(sleeper.actor);
    REQUIRE_EQ(activity_of(sleeper.actor), GONE);
    REQUIRE_EQ(home->core->ring.promised, 0);
    advance(10);
    REQUIRE_EQ(cq_ready(home), 0);
    REQUIRE_EQ(wake(home, &word, 1), 0);
}

RigTest(endings, process_exit_drains_every_waiter_without_a_cqe)
{
    for (int i = 0; i < 8; i++)
        sleep_on(home, &word, i % 2 ? CAP_FOREVER : 1000);
    kill_process(home);
    REQUIRE(home->core->ring.promised == 0 && home->core->thread_count == 0);
    REQUIRE_EQ(cq_ready(home), 0);
}

RigTest(endings, a_wake_drains_a_stale_waiter_and_does_not_count_it)
{
    struct sleeper stale = sleep_on(home, &word, CAP_FOREVER);
    struct sleeper live = sleep_on(home, &word, CAP_FOREVER);
    pause_at(stale.actor, AFTER_SLEEP);
    kill_actor(stale.actor);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    REQUIRE_EQ(outcome(live), CAP_PARK_WOKEN);
    REQUIRE_EQ(home->core->ring.credits, 0);
    unpause(stale.actor);
    REQUIRE_EQ(result_of(home, stale.user_data), NO_CQE);
}

RigTest(endings, releasing_the_last_handle_leaves_parked_waiters_valid)
{
    struct sleeper timed = sleep_on(home, &word, 10);
    struct sleeper cancelled = sleep_on(home, &word, CAP_FOREVER);
    struct sleeper forever = sleep_on(home, &word, CAP_FOREVER);
    REQUIRE_EQ(release(me, home->park), 0);
    REQUIRE_EQ(wake(home, &word, 1), CAP_ERR_STALE_CAP);
    advance(10);
    REQUIRE_EQ(outcome(timed), CAP_PARK_TIMED_OUT);
    interrupt(cancelled.actor);
    REQUIRE_EQ(outcome(cancelled), CAP_PARK_INTERRUPTED);
    REQUIRE(is_blocked(forever.actor));
}

RigTest(endings, a_wake_that_has_resolved_its_authority_outlasts_a_release)
{
    struct sleeper sleeper = sleep_on(home, &word, CAP_FOREVER);
    struct actor *waker = new_actor(home);
    struct capos_lock *bucket = &sleeper.actor->thread->park.bucket->lock;
    capos_lock(bucket);
    START(waker, CAP_SYS_FUTEX, home->park, CAP_FUTEX_WAKE, ADDRESS(&word), 1);
    REQUIRE_EQ(activity_of(waker), SPINNING);
    REQUIRE_EQ(release(me, home->park), 0);
    capos_unlock(bucket);
    REQUIRE_EQ(finish(waker), 1);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_WOKEN);
}

RigTest(endings, unmap_interrupts_the_waiters_of_its_range_and_no_others)
{
    uint32_t *pages = map_private(home, 3);
    struct sleeper below = sleep_on(home, &pages[PAGE_WORDS - 1], CAP_FOREVER);
    struct sleeper first = sleep_on(home, &pages[PAGE_WORDS], CAP_FOREVER);
    struct sleeper twin = sleep_on(home, &pages[PAGE_WORDS], 10);
    struct sleeper last = sleep_on(home, &pages[2 * PAGE_WORDS - 1], CAP_FOREVER);
    struct sleeper above = sleep_on(home, &pages[2 * PAGE_WORDS], CAP_FOREVER);
    unmap(home, &pages[PAGE_WORDS], 1);
    REQUIRE_EQ(outcome(first), CAP_PARK_INTERRUPTED);
    REQUIRE_EQ(outcome(twin), CAP_PARK_INTERRUPTED);
    REQUIRE_EQ(outcome(last), CAP_PARK_INTERRUPTED);
    REQUIRE(is_blocked(below.actor) && is_blocked(above.actor));
}

RigTest(endings, a_waiter_on_an_unmapped_word_cannot_take_a_wake_meant_for_the_next_mapping)
{
    uint32_t *page = map_private(home, 1);
    struct sleeper old = sleep_on(home, page, CAP_FOREVER);
    pause_at(old.actor, AFTER_SLEEP);
    unmap(home, page, 1);
    REQUIRE_EQ(result_of(home, old.user_data), CAP_PARK_INTERRUPTED);
    map_private_at(home, page, 1);
    struct sleeper fresh = sleep_on(home, page, CAP_FOREVER);
    REQUIRE_EQ(wake(home, page, 1), 1);
    REQUIRE_EQ(outcome(fresh), CAP_PARK_WOKEN);
    unpause(old.actor);
    REQUIRE_EQ(outcome(old), NO_CQE);
}

static uint32_t *doomed_page;

static void unmap_the_doomed_page(struct actor *self)
{
    unmap(self->process, doomed_page, 1);
}

RigTest(endings, an_unmap_between_the_load_and_the_enqueue_still_finds_the_waiter)
{
    doomed_page = map_private(home, 1);
    struct actor *waiter = new_actor(home);
    uint64_t park = submit(home, park_sqe(waiter, doomed_page, 0, CAP_FOREVER));
    pause_at(waiter, AFTER_LOAD);
    START(waiter, CAP_SYS_ENTER, 0, 0);
    start_body(me, unmap_the_doomed_page);
    REQUIRE_EQ(activity_of(me), SPINNING);
    unpause(waiter);
    REQUIRE_EQ(outcome((struct sleeper){waiter, park}), CAP_PARK_INTERRUPTED);
}

enum ending {
    WAKE,
    TIMEOUT,
    INTERRUPT,
    UNMAP,
    EXIT,
    ENDINGS
};

/* Returns how many threads a wake counted. */
static int64_t end_by(enum ending ending, struct sleeper sleeper, uint32_t *page)
{
    if (ending == WAKE)
        return wake(home, page, 1);
    if (ending == TIMEOUT)
        advance(10);
    else if (ending == INTERRUPT)
        interrupt(sleeper.actor);
    else if (ending == UNMAP)
        unmap(home, page, 1);
    else
        kill_actor(sleeper.actor);
    return 0;
}

/* With `preempted`, the waiter does not run until both have happened. */
static void race(enum ending first, enum ending second, bool preempted)
{
    static const int32_t results[] = {CAP_PARK_WOKEN, CAP_PARK_TIMED_OUT, CAP_PARK_INTERRUPTED,
                                      CAP_PARK_INTERRUPTED, NO_CQE};
    uint32_t *page = map_private(home, 1);
    struct sleeper sleeper = sleep_on(home, page, 10);
    pause_at(sleeper.actor, preempted ? AFTER_SLEEP : NOWHERE);
    int64_t woken = end_by(first, sleeper, page);
    woken += end_by(second, sleeper, page);
    unpause(sleeper.actor);

    int32_t result = result_of(home, sleeper.user_data);
    bool first_only_unblocks = preempted && (first == TIMEOUT || first == INTERRUPT);
    REQUIRE(result == results[first] || (first_only_unblocks && result == results[second]));
    REQUIRE_EQ(woken, result == CAP_PARK_WOKEN);
    REQUIRE(!is_blocked(sleeper.actor));
    REQUIRE(home->core->ring.promised == 0 && home->kept_count == 0);
    if (activity_of(sleeper.actor) != GONE)
        exit_actor(sleeper.actor);
}

static void race_against_the_others(enum ending first)
{
    for (enum ending second = WAKE; second < ENDINGS; second++) {
        note_round(second);
        if (second != first) {
            race(first, second, false);
            race(first, second, true);
        }
    }
}

RigTest(endings, a_wake_and_any_later_ending_complete_once)
{
    race_against_the_others(WAKE);
}

RigTest(endings, a_timeout_and_any_later_ending_complete_once)
{
    race_against_the_others(TIMEOUT);
}

RigTest(endings, an_interrupt_and_any_later_ending_complete_once)
{
    race_against_the_others(INTERRUPT);
}

RigTest(endings, an_unmap_and_any_later_ending_complete_once)
{
    race_against_the_others(UNMAP);
}

RigTest(endings, an_exit_and_any_later_ending_never_complete)
{
    race_against_the_others(EXIT);
}

RigTest(endings, a_wake_that_beats_a_timed_out_waiter_to_its_bucket_wins)
{
    struct sleeper sleeper = sleep_on(home, &word, 10);
    struct capos_lock *bucket = &sleeper.actor->thread->park.bucket->lock;
    capos_lock(bucket);
    advance(10);
    REQUIRE_EQ(activity_of(sleeper.actor), SPINNING);
    capos_unlock(bucket);
    REQUIRE_EQ(BARGE_IN(CAP_SYS_FUTEX, home->park, CAP_FUTEX_WAKE, ADDRESS(&word), 1), 1);
    REQUIRE_EQ(outcome(sleeper), CAP_PARK_WOKEN);
}

RigTest(endings, the_deadline_of_a_finished_wait_does_not_end_the_next)
{
    struct sleeper sleeper = sleep_on(home, &word, 10);
    REQUIRE_EQ(wake(home, &word, 1), 1);
    submit(home, park_sqe(sleeper.actor, &word, 0, CAP_FOREVER));
    BLOCK(sleeper.actor, CAP_SYS_ENTER, 0, 0);
    advance(10);
    jostle(sleeper.actor);
    REQUIRE(is_blocked(sleeper.actor));
}
