/* A yield can last a time slice of every other thread, so only some waits may yield, and not for
 * long. A build without spinning must never yield, which is what PARK_SPIN says in these checks. */
#include "policy/pace.h"
#include "lot/queue.h"
#include "stage.h"
#include "unit.h"

TestSuite(yields, .init = harness_start);

static struct subject subject;
static struct actor waiters[2];
static struct attempt attempt = {.subject = &subject};

static void use_form(park_deadline deadline, park_flags flags)
{
    attempt.timed = true;
    attempt.deadline = deadline;
    attempt.flags = flags;
}

static void start_waiting(const struct wait_kind *kind)
{
    attempt.kind = kind;
    stage.yields = 0;
    block(kind, &subject);
    start_actor(&waiters[0], make_attempt, &attempt);
}

static void let_through(size_t count)
{
    attempt.kind->release(&subject);
    finish_actors(waiters, count);
    REQUIRE_EQ(attempt.status, PARK_OK);
}

static int yields_in_wait(const struct wait_kind *kind)
{
    start_waiting(kind);
    let_through(1);
    return stage.yields;
}

/* The second waiter keeps the first from being handed a mutex at once. The first runs so late that
 * its turn is up. */
static int yields_after_futile_wake(const char *name)
{
    note_case(name);
    start_waiting(wait_named(name));
    start_actor(&waiters[1], make_attempt, &attempt);
    release_and_retake(attempt.kind, &subject);
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    stage.yields = 0;
    stage.now += 2 * MS;
    resume(&waiters[0]);
    REQUIRE_EQ(park_stat(PARK_STAT_PARKS), parks + 1);
    let_through(2);
    return stage.yields;
}

static void require_no_yield(const struct wait_kind *kind)
{
    for (stage.cpus = 1; stage.cpus <= 8; stage.cpus *= 2) {
        note_round(stage.cpus);
        REQUIRE_EQ(yields_in_wait(kind), 0);
    }
}

static void require_no_yield_after_futile_wakes(void)
{
    static const char *const names[] = {
        "mutex",     "recursive mutex",        "notification",
        "semaphore", "writer behind a writer", "reader behind a writer"};
    for (stage.cpus = 1; stage.cpus <= 2; stage.cpus++) {
        for (size_t i = 0; i < COUNT_OF(names); i++)
            REQUIRE_EQ(yields_after_futile_wake(names[i]), 0);
    }
}

Test(yields, a_plain_call_yields_before_it_sleeps)
{
    cr_assert_eq(yields_in_wait(wait_named("mutex")), PARK_SPIN * 32);
    cr_assert_eq(yields_in_wait(wait_named("condition")), PARK_SPIN * 4);
    stage.cpus = 1;
    cr_assert_eq(yields_in_wait(wait_named("event")), PARK_SPIN);
}

Test(yields, a_call_with_a_deadline_never_yields)
{
    use_form(park_deadline_in(HOUR), 0);
    for_each_wait(TIMED, require_no_yield);
    require_no_yield_after_futile_wakes();
}

Test(yields, an_interruptible_call_never_yields)
{
    use_form(PARK_FOREVER, PARK_INTERRUPTIBLE);
    for_each_wait(TIMED, require_no_yield);
    require_no_yield_after_futile_wakes();
}

Test(yields, a_call_that_detaches_never_yields)
{
    require_no_yield(wait_named("critical section"));
    use_form(PARK_FOREVER, PARK_DETACH);
    for_each_wait(TIMED, require_no_yield);
}

Test(yields, a_thread_that_was_woken_for_a_lock_never_yields)
{
    cr_assert_eq(yields_after_futile_wake("mutex"), 0);
    cr_assert_eq(yields_after_futile_wake("writer behind a writer"), 0);
    cr_assert_eq(yields_after_futile_wake("reader behind a writer"), 0);
}

static void wait_on_condition_for_an_hour(void *cond)
{
    park_mutex_lock(&subject.mutex);
    REQUIRE_EQ(park_cond_wait_timed(cond, &subject.mutex, park_deadline_in(HOUR), 0), PARK_OK);
    park_mutex_unlock(&subject.mutex);
}

Test(yields, a_timed_condition_wait_never_yields_to_relock)
{
    static park_cond cond;
    start_actor(&waiters[0], wait_on_condition_for_an_hour, &cond);
    park_mutex_lock(&subject.mutex);
    park_cond_signal(&cond);
    resume(&waiters[0]);
    cr_assert(subject.mutex.state & PARK_MUTEX_HAS_PARKED);
    park_mutex_unlock(&subject.mutex);
    finish_actors(waiters, 1);
    cr_assert_eq(stage.yields, 0);
}

Test(yields, a_timed_call_never_yields_for_a_bucket)
{
    use_form(park_deadline_in(HOUR), 0);
    attempt.kind = wait_named("event");
    struct park_bucket *bucket = park_bucket_lock(&subject);
    start_actor(&waiters[0], make_attempt, &attempt);
    park_bucket_unlock(bucket);
    let_through(1);
    cr_assert_eq(stage.yields, 0);
}

static void lock_in_a_hurry(void)
{
    park_mutex own = {0};
    for (int i = 0; i < 1000; i++) {
        park_mutex_lock(&own);
        park_mutex_unlock(&own);
    }
    stage.now += 50 * US;
}

static void attempt_during_a_trial_of_naps(void *arg)
{
    while (!park_pace_collide(stage.now, stage.cpus))
        lock_in_a_hurry();
    lock_in_a_hurry();
    make_attempt(arg);
}

/* A thread that napped at once has no failed spins on record, which would rule out yields too. */
Test(yields, a_timed_call_never_yields_after_a_nap_that_outlasted_its_turn)
{
    use_form(park_deadline_in(HOUR), 0);
    attempt.kind = wait_named("mutex");
    block(attempt.kind, &subject);
    start_actor(&waiters[0], attempt_during_a_trial_of_naps, &attempt);
    bool naps = subject.mutex.state == PARK_MUTEX_LOCKED;
    cr_assert_eq(naps, PARK_SPIN);
    stage.now += 2 * MS;
    resume(&waiters[0]);
    cr_assert(subject.mutex.state & PARK_MUTEX_HAS_PARKED);
    let_through(1);
    cr_assert_eq(stage.yields, 0);
}

static void require_at_most_one_yield(const struct wait_kind *kind)
{
    for (stage.cpus = 1; stage.cpus <= 2; stage.cpus++) {
        stage.now += HOUR; /* past any ban */
        REQUIRE(yields_in_wait(kind) <= PARK_SPIN);
    }
}

Test(yields, a_slow_yield_is_the_last_of_its_call)
{
    stage.yield_ns = 2 * MS;
    for_each_wait(OWN_HOLD, require_at_most_one_yield);
}

Test(yields, quick_yields_end_after_1_ms_in_all)
{
    stage.yield_ns = 300 * US;
    cr_assert_eq(yields_in_wait(wait_named("mutex")), PARK_SPIN * 4);
}

Test(yields, a_slow_yield_for_a_signal_stops_those_of_other_threads_for_a_while)
{
    const struct wait_kind *condition = wait_named("condition");
    stage.yield_ns = 2 * MS;
    cr_assert_eq(yields_in_wait(condition), PARK_SPIN);
    stage.now += 3 * MS;
    cr_assert_eq(yields_in_wait(condition), 0);
    stage.now += 2 * MS;
    cr_assert_eq(yields_in_wait(condition), PARK_SPIN);
}

/* Even the briefest spin takes 300 ns. */
static bool spins_or_yields(const char *name)
{
    note_case(name);
    int64_t began = stage.now;
    start_waiting(wait_named(name));
    bool lingered = stage.now - began >= 300 || stage.yields > 0;
    let_through(1);
    return lingered;
}

Test(yields, on_one_cpu_a_wait_for_a_lock_neither_spins_nor_yields)
{
    static const char *const names[] = {"mutex",
                                        "raw mutex",
                                        "recursive mutex",
                                        "critical section",
                                        "writer behind a writer",
                                        "writer behind a reader",
                                        "reader behind a writer",
                                        "seqlock writer",
                                        "seqlock reader"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        stage.cpus = 1;
        REQUIRE(!spins_or_yields(names[i]));
        stage.cpus = 2;
        REQUIRE(spins_or_yields(names[i]) || !PARK_SPIN);
    }
}
