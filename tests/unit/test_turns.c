/* Who is handed a lock, and when. */
#include "backend.h"
#include "policy/spin.h"
#include "stage.h"
#include "unit.h"

TestSuite(turns, .init = harness_start);

static struct subject subject;
static struct actor waiters[4];
static struct attempt attempt = {.subject = &subject};

/* So many lost spins tell a thread that a lock is hardly ever free. */
#define HOPELESS 3
static int lost_spins;

static void lose_spins_and_attempt(void *arg)
{
    for (int i = 0; i < lost_spins; i++) {
        struct park_spin spin;
        park_spin_begin(&spin, &subject, PARK_SPIN_FOR_LOCK, PARK_NEVER);
        while (park_spin_again(&spin))
            continue;
        park_spin_end(&spin, false);
    }
    make_attempt(arg);
}

static void queue_up(const struct wait_kind *kind, size_t count)
{
    attempt.kind = kind;
    block(kind, &subject);
    for (size_t i = 0; i < count; i++)
        start_actor(&waiters[i], lose_spins_and_attempt, &attempt);
}

/* Each waiter passes the subject on as soon as it has it. */
static uint64_t handoffs_to_serve(size_t count)
{
    uint64_t before = park_stat(PARK_STAT_HANDOFFS);
    attempt.kind->release(&subject);
    finish_actors(waiters, count);
    require_idle(attempt.kind, &subject);
    return park_stat(PARK_STAT_HANDOFFS) - before;
}

Test(turns, a_lone_waiter_is_handed_a_mutex_only_where_handoffs_are_rare)
{
    for (int round = 0; round < 2; round++) {
        queue_up(wait_named("mutex"), 1);
        cr_assert_eq(handoffs_to_serve(1), 1);
        stage.now += 200 * US;
        queue_up(wait_named("mutex"), 1);
        cr_assert_eq(handoffs_to_serve(1), 0);
        stage.now += 50 * US;
    }
}

Test(turns, a_waiter_with_another_behind_it_is_only_woken)
{
    queue_up(wait_named("mutex"), 2);
    release_and_retake(attempt.kind, &subject);
    cr_assert_eq(park_stat(PARK_STAT_WAKES), 1);
    cr_assert_eq(park_stat(PARK_STAT_HANDOFFS), 0);
    resume(&waiters[0]);
    handoffs_to_serve(2);
}

static uint64_t handoffs_after(const char *name, int64_t wait, bool overtake_first)
{
    note_case(name);
    queue_up(wait_named(name), COUNT_OF(waiters));
    if (overtake_first) {
        release_and_retake(attempt.kind, &subject);
        resume(&waiters[0]);
    }
    stage.now += wait;
    return handoffs_to_serve(COUNT_OF(waiters));
}

/* Only lost spins show that a mutex is hardly ever free, so a build without them makes no row. */
Test(turns, overdue_waiters_behind_an_overtaken_one_are_handed_a_hopeless_mutex_in_a_row)
{
    lost_spins = HOPELESS;
    cr_assert_eq(handoffs_after("mutex", 800 * US, true), PARK_SPIN ? COUNT_OF(waiters) : 1);
}

/* Three waiters are overdue after three short turns of 250 us. */
Test(turns, waiters_that_are_not_overdue_must_compete)
{
    lost_spins = HOPELESS;
    cr_assert_eq(handoffs_after("mutex", 400 * US, true), 1);
}

Test(turns, overdue_waiters_must_compete_while_nobody_was_overtaken)
{
    lost_spins = HOPELESS;
    cr_assert_eq(handoffs_after("mutex", 2 * MS, false), 1);
}

Test(turns, overdue_waiters_must_compete_for_what_they_may_find_free)
{
    REQUIRE_EQ(handoffs_after("mutex", 800 * US, true), 1);
    REQUIRE_EQ(handoffs_after("writer behind a writer", 800 * US, true), 1);
    REQUIRE_EQ(handoffs_after("semaphore", 800 * US, true), 1);
}

static int writes;
static bool stop_writing;

/* Each hold outlasts the other writer's turn, so each unlock could hand over to that writer. */
static void write_slowly(UNUSED void *arg)
{
    while (!stop_writing) {
        park_rwmutex_lock(&subject.rw);
        await_cue();
        stage.now += 2 * MS;
        writes++;
        park_rwmutex_unlock(&subject.rw);
    }
}

Test(turns, a_reader_gets_in_between_writers_that_hand_the_lock_to_each_other)
{
    struct actor writers[2];
    struct actor reader;
    start_actor(&writers[0], write_slowly, NULL);
    start_actor(&writers[1], write_slowly, NULL);
    attempt.kind = wait_named("reader behind a writer");
    for (int read = 0; read < 3; read++) {
        int writes_before = writes;
        start_actor(&reader, make_attempt, &attempt);
        for (int step = 0; !reader.finished; step++) {
            resume(&writers[step % 2]);
            resume(&reader);
            REQUIRE(writes - writes_before <= 2);
        }
        REQUIRE(writes > writes_before);
    }
    stop_writing = true;
    while (!writers[0].finished || !writers[1].finished) {
        resume(&writers[0]);
        resume(&writers[1]);
    }
    require_idle(attempt.kind, &subject);
}
