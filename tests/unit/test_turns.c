/* Who is handed a lock, and when. */
#include "backend.h"
#include "lot/parker.h"
#include "policy/tuning.h"
#include "stage.h"
#include "unit.h"

TestSuite(turns, .init = harness_start);

static struct subject subject;
static struct actor waiters[4];
static struct attempt attempt = {.subject = &subject};

static void queue_up(const struct wait_kind *kind, size_t count)
{
    attempt.kind = kind;
    block(kind, &subject);
    for (size_t i = 0; i < count; i++)
        start_actor(&waiters[i], make_attempt, &attempt);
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

static const char *const locks[] = {"mutex", "semaphore", "writer behind a writer"};

static void for_each_lock(void (*check)(void))
{
    for (size_t i = 0; i < COUNT_OF(locks); i++) {
        note_case(locks[i]);
        attempt.kind = wait_named(locks[i]);
        check();
    }
}

static void wait_long_but_lose_no_race(void)
{
    queue_up(attempt.kind, 2);
    stage.now += HOUR;
    REQUIRE_EQ(handoffs_to_serve(2), 0);
}

Test(turns, a_waiter_that_has_lost_no_race_is_only_woken)
{
    for_each_lock(wait_long_but_lose_no_race);
}

static void queue_up_behind_a_loser(size_t count, int64_t wait)
{
    queue_up(attempt.kind, count);
    release_and_retake(attempt.kind, &subject);
    resume(&waiters[0]);
    stage.now += wait;
}

static void lose_a_race_and_wait(void)
{
    queue_up_behind_a_loser(3, PARK_TURN_NS - 1);
    REQUIRE_EQ(handoffs_to_serve(3), 0);
    queue_up_behind_a_loser(3, PARK_TURN_NS);
    REQUIRE_EQ(handoffs_to_serve(3), 1);
    queue_up_behind_a_loser(3, -MS);
    REQUIRE_EQ(handoffs_to_serve(3), 1);
}

Test(turns, only_the_loser_is_handed_the_lock_when_its_turn_is_up_or_the_clock_goes_back)
{
    for_each_lock(lose_a_race_and_wait);
}

static void leave_an_offer_unclaimed(void)
{
    queue_up_behind_a_loser(1, MS);
    attempt.kind->release(&subject);
    start_actor(&waiters[1], make_attempt, &attempt);
    REQUIRE_EQ(waiters[1].timeout, PARK_GRACE_NS);
    finish_actors(&waiters[1], 1);
    finish_actors(&waiters[0], 1);
    require_idle(attempt.kind, &subject);
}

Test(turns, a_contender_takes_back_an_offer_from_a_thread_that_gets_no_cpu)
{
    for_each_lock(leave_an_offer_unclaimed);
}

static void arrive_after_the_grace_period(void)
{
    queue_up_behind_a_loser(1, MS);
    attempt.kind->release(&subject);
    stage.now += PARK_GRACE_NS;
    make_attempt(&attempt);
    finish_actors(waiters, 1);
    require_idle(attempt.kind, &subject);
}

Test(turns, a_contender_does_not_sleep_behind_an_offer_that_is_overdue)
{
    for_each_lock(arrive_after_the_grace_period);
}

static bool gets_it_at_once(void)
{
    if (attempt.kind->wait_timed(&subject, NO_WAIT, 0) != PARK_OK)
        return false;
    attempt.kind->release(&subject);
    return true;
}

/* Leaves the subject free, and waiters[0] woken. */
static void let_an_offer_lapse(int64_t grace)
{
    attempt.kind->release(&subject);
    stage.now += grace - 1;
    REQUIRE(!gets_it_at_once());
    stage.now += 1;
    REQUIRE(gets_it_at_once() || gets_it_at_once());
}

static void be_too_slow_for_each_offer(void)
{
    int most = attempt.kind == wait_named("writer behind a writer") ? PARK_MAX_LAPSES : 1;
    queue_up_behind_a_loser(1, MS);
    for (int lapses = 0; lapses <= PARK_MAX_LAPSES + 1; lapses++) {
        let_an_offer_lapse(PARK_GRACE_NS << (lapses < most ? lapses : most));
        block(attempt.kind, &subject);
        resume(&waiters[0]);
    }
    REQUIRE_EQ(handoffs_to_serve(1), 1);
}

Test(turns, a_lost_offer_makes_the_next_stand_twice_as_long_and_for_an_rwmutex_each_does)
{
    for_each_lock(be_too_slow_for_each_offer);
}

static void poll_within_one_tick(void)
{
    queue_up_behind_a_loser(1, MS);
    for (int lapses = 0; lapses <= PARK_MAX_LAPSES; lapses++) {
        attempt.kind->release(&subject);
        for (int look = 0; look < 1 << lapses; look++)
            REQUIRE(!gets_it_at_once());
        REQUIRE(gets_it_at_once());
        block(attempt.kind, &subject);
        resume(&waiters[0]);
    }
    REQUIRE_EQ(handoffs_to_serve(1), 1);
}

Test(turns, on_a_coarse_clock_each_lost_offer_makes_the_next_outlast_twice_as_many_tries)
{
    for_each_lock(poll_within_one_tick);
}

static void contend_before_the_offer_lapses(void)
{
    queue_up_behind_a_loser(1, MS);
    attempt.kind->release(&subject);
    start_actor(&waiters[1], make_attempt, &attempt);
    for (int look = 0; look < 3; look++) {
        stage.now += 1;
        resume(&waiters[1]);
        REQUIRE(!waiters[1].finished);
        REQUIRE_EQ(waiters[1].timeout, PARK_GRACE_NS);
    }
    finish_actors(waiters, 2);
    require_idle(attempt.kind, &subject);
}

Test(turns, a_contender_that_wakes_early_leaves_the_offer_and_looks_again)
{
    for_each_lock(contend_before_the_offer_lapses);
}

static void poll_past_an_offer(const char *name, bool (*try_and_release)(void))
{
    note_case(name);
    attempt.kind = wait_named(name);
    queue_up_behind_a_loser(1, MS);
    attempt.kind->release(&subject);
    REQUIRE(try_and_release() || try_and_release());
    finish_actors(waiters, 1);
    require_idle(attempt.kind, &subject);
}

static bool try_mutex(void)
{
    return park_mutex_trylock(&subject.mutex) && park_mutex_try_unlock(&subject.mutex);
}

static bool try_sem(void)
{
    if (!park_sem_trywait(&subject.sem))
        return false;
    park_sem_post(&subject.sem);
    return true;
}

static bool try_to_write(void)
{
    if (!park_rwmutex_trylock(&subject.rw))
        return false;
    park_rwmutex_unlock(&subject.rw);
    return true;
}

static bool try_to_read(void)
{
    if (!park_rwmutex_tryrlock(&subject.rw))
        return false;
    park_rwmutex_runlock(&subject.rw);
    return true;
}

Test(turns, try_calls_take_back_an_offer_even_while_the_clock_stands_still)
{
    poll_past_an_offer("mutex", try_mutex);
    poll_past_an_offer("semaphore", try_sem);
    poll_past_an_offer("writer behind a writer", try_to_write);
    poll_past_an_offer("writer behind a writer", try_to_read);
}

static void stop_the_first_waiter(void)
{
    for (int64_t wait = 0; wait <= MS; wait += MS) {
        queue_up_behind_a_loser(2, wait);
        REQUIRE_EQ(waiters[1].timeout, PARK_NEVER);
        waiters[0].in_handler = true;
        attempt.kind->release(&subject);
        finish_actors(&waiters[1], 1);
        finish_actors(&waiters[0], 1);
        require_idle(attempt.kind, &subject);
    }
}

/* As if it had queued, and not yet gone to sleep. */
static void seem_awake(struct actor *actor)
{
    park_parker_reset((struct park_parker *)actor->word);
}

/* Queues waiters[0], then one with a backstop, then one without. The first loses a race, and is
 * stopped as it queues again. */
static void stop_a_loser_ahead_of(void (*second)(void *), void *arg)
{
    queue_up(attempt.kind, 1);
    seem_awake(&waiters[0]);
    start_actor(&waiters[1], second, arg);
    resume(&waiters[0]);
    start_actor(&waiters[2], make_attempt, &attempt);
    REQUIRE_EQ(waiters[2].timeout, PARK_NEVER);
    release_and_retake(attempt.kind, &subject);
    resume(&waiters[0]);
    seem_awake(&waiters[0]);
}

static void keep_a_permit(void *sem)
{
    park_sem_wait(sem);
}

Test(turns, two_permits_reach_the_two_sleepers_behind_a_stopped_loser)
{
    attempt.kind = wait_named("semaphore");
    stop_a_loser_ahead_of(keep_a_permit, &subject.sem);
    park_sem_post(&subject.sem);
    park_sem_post(&subject.sem);
    finish_actors(&waiters[1], 2);
    finish_actors(waiters, 1);
}

static void time_out_behind_a_stopped_loser(void)
{
    struct attempt brief = {attempt.kind, &subject, .timed = true,
                            .deadline = park_deadline_in(MS)};
    stop_a_loser_ahead_of(make_attempt, &brief);
    start_actor(&waiters[3], make_attempt, &brief);
    attempt.kind->release(&subject);
    stage.now += MS;
    finish_actors(&waiters[3], 1);
    finish_actors(&waiters[1], 2);
    finish_actors(waiters, 1);
    require_idle(attempt.kind, &subject);
}

Test(turns, a_waiter_whose_backstop_is_relied_on_passes_the_wake_on_as_it_times_out)
{
    for_each_lock(time_out_behind_a_stopped_loser);
}

static void queue_a_real_time_thread_last(void)
{
    stage.priority = 0;
    queue_up(attempt.kind, 2);
    for (size_t i = 2; i < 4; i++) {
        stage.priority = (unsigned)i;
        start_actor(&waiters[i], make_attempt, &attempt);
    }
    attempt.kind->release(&subject);
    finish_actors(&waiters[3], 1);
    finish_actors(&waiters[2], 1);
    finish_actors(waiters, 2);
}

/* A mutex's watcher has a timer of its own. */
Test(turns, a_wake_or_an_offer_that_misses_a_stopped_thread_goes_to_the_next)
{
    for (size_t i = 1; i < COUNT_OF(locks); i++) {
        attempt.kind = wait_named(locks[i]);
        stop_the_first_waiter();
    }
}

Test(turns, real_time_threads_go_first_in_order_of_priority)
{
    for_each_lock(queue_a_real_time_thread_last);
}

static void wake_a_crowd(const char *name)
{
    queue_up(wait_named(name), COUNT_OF(waiters));
    stage.wakes = 0;
    handoffs_to_serve(COUNT_OF(waiters));
    REQUIRE_EQ(stage.wakes, 1);
}

Test(turns, threads_that_are_woken_together_take_one_system_call)
{
    wake_a_crowd("event");
}

static struct attempt reading = {.subject = &subject};

Test(turns, a_parked_writer_goes_before_the_readers_that_it_has_stopped)
{
    queue_up(wait_named("writer behind a reader"), 1);
    reading.kind = wait_named("reader behind a writer");
    start_actor(&waiters[1], make_attempt, &reading);
    park_rwmutex_runlock(&subject.rw);
    resume(&waiters[1]);
    REQUIRE(!waiters[1].finished);
    finish_actors(waiters, 2);
}

Test(turns, a_reader_that_a_downgrade_lets_in_passes_a_parked_writer_however_late_it_runs)
{
    queue_up(wait_named("writer behind a writer"), 1);
    reading.kind = wait_named("reader behind a writer");
    start_actor(&waiters[1], make_attempt, &reading);
    waiters[1].in_handler = true;
    park_rwmutex_downgrade(&subject.rw);
    REQUIRE_EQ(subject.rw.state, PARK_RWMUTEX_READER | PARK_RWMUTEX_HAS_PARKED);
    finish_actors(&waiters[1], 1);
    park_rwmutex_runlock(&subject.rw);
    finish_actors(waiters, 1);
}

static struct actor crowd[PARK_LONG_QUEUE];

static void queue_a_crowd(struct attempt *as, const char *kind)
{
    as->kind = wait_named(kind);
    for (size_t i = 0; i < COUNT_OF(crowd); i++)
        start_actor(&crowd[i], make_attempt, as);
}

/* Returns whether the queued writer was woken before the readers. */
static bool unlock_for_a_crowd(unsigned writer_priority)
{
    stage.priority = writer_priority;
    queue_up(wait_named("writer behind a writer"), 1);
    stage.priority = 0;
    queue_a_crowd(&reading, "reader behind a writer");
    park_rwmutex_unlock(&subject.rw);
    REQUIRE_EQ(subject.rw.state, RWMUTEX_BIASED);
    bool writer_first = stage.last_woken != waiters[0].word;
    finish_actors(crowd, COUNT_OF(crowd));
    finish_actors(waiters, 1);
    require_idle(attempt.kind, &subject);
    return writer_first;
}

Test(turns, an_ordinary_writer_is_woken_after_a_crowd_of_readers_only_if_crowds_keep_forming)
{
    REQUIRE(unlock_for_a_crowd(0));
    REQUIRE(!unlock_for_a_crowd(0));
    REQUIRE(unlock_for_a_crowd(1));
    stage.now += MS;
    REQUIRE(unlock_for_a_crowd(0));
}

Test(turns, a_writer_behind_a_crowd_leaves_the_bias_until_its_backstop_is_due)
{
    queue_up(wait_named("writer behind a writer"), 1);
    queue_a_crowd(&attempt, "writer behind a writer");
    park_rwmutex_unlock(&subject.rw);
    make_biased(&subject.rw);
    start_actor(&waiters[1], make_attempt, &attempt);
    REQUIRE_EQ(subject.rw.state, RWMUTEX_BIASED);
    REQUIRE(waiters[1].timeout < 2 * PARK_BACKSTOP_NS);
    finish_actors(&waiters[1], 1);
    finish_actors(waiters, 1);
    finish_actors(crowd, COUNT_OF(crowd));
    require_idle(attempt.kind, &subject);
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
            REQUIRE(writes - writes_before <= 3);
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
