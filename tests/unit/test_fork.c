/* A forked child starts with an empty lot, and holds what the thread that forked held. */
#include "unit.h"

#include <unistd.h>

TestSuite(fork, .init = harness_start);

static const struct wait_kind *current;
static struct subject subject;

static void release_and_contend(void)
{
    REQUIRE_EQ(park_stat(PARK_STAT_PARKS), 0);
    current->release(&subject);
    pass(current, &subject);
    require_idle(current, &subject);
    sleep_and_wake(current);
}

static void queue_behind_the_dead(void)
{
    struct attempt attempt = {current, &subject, .timed = false};
    start_attempt(&attempt, make_attempt);
    finish_attempt(&attempt);
    require_idle(current, &subject);
}

static void fork_with_waiters(const struct wait_kind *kind)
{
    struct attempt attempts[2];
    current = kind;
    block(kind, &subject);
    for (int i = 0; i < 2; i++) {
        attempts[i] = (struct attempt){kind, &subject, .timed = false};
        start_attempt(&attempts[i], make_attempt);
    }
    /* By then a waiter is due a hand-off, which in the child would go to nobody. */
    sleep_for(2 * MS);
    require_child_succeeds(release_and_contend);
    require_child_succeeds(queue_behind_the_dead);
    finish_attempt(&attempts[0]);
    join_all();
}

Test(fork, the_child_releases_what_the_forker_held_and_contends_again)
{
    for_each_wait(OWN_HOLD, fork_with_waiters);
}

Test(fork, the_child_forgets_arrivals_at_a_barrier)
{
    current = wait_named("barrier");
    struct attempt attempt = {current, &subject, .timed = false};
    block(current, &subject);
    start_attempt(&attempt, make_attempt);
    require_child_succeeds(queue_behind_the_dead);
    finish_attempt(&attempt);
}

static atomic_bool in_callback;
static atomic_bool forked;

/* Staying here stands for a thread that is preempted with the bucket locked. */
static void hold_bucket(UNUSED void *context, UNUSED park_unparked unparked)
{
    POKE(in_callback, true);
    AWAIT(PEEK(forked));
}

static void unpark_slowly(void *address)
{
    park_unpark_one(address, hold_bucket, NULL);
}

static void use_the_bucket(void)
{
    REQUIRE_EQ(park_unpark_all(&subject), 0);
    SPAWN_PARKED(park_on_address, &subject);
    REQUIRE_EQ(park_unpark_all(&subject), 1);
    join_all();
}

Test(fork, the_child_can_use_a_bucket_that_another_thread_had_locked)
{
    SPAWN_PARKED(park_on_address, &subject);
    SPAWN(unpark_slowly, (void *)same_bucket(&subject));
    AWAIT(PEEK(in_callback));
    require_child_succeeds(use_the_bucket);
    POKE(forked, true);
    cr_assert_eq(park_unpark_all(&subject), 1);
    join_all();
}

static atomic_int churning;

/* In a thread's first turn a sanitizer allocates, under locks that a child would inherit. */
static void churn(UNUSED void *arg)
{
    for (bool first = true; !PEEK(forked); first = false) {
        park_unpark_one(&subject, NULL, NULL);
        park_wait_if(&subject, always, NULL, park_deadline_in(20 * US), 0);
        ADD(churning, first);
    }
}

Test(fork, the_child_has_a_working_lot_whatever_the_other_threads_were_doing)
{
    for (int i = 0; i < 3; i++)
        SPAWN(churn, NULL);
    AWAIT(PEEK(churning) == 3);
    for (long round = 0; round < 15; round++) {
        note_round(round);
        require_child_succeeds(use_the_bucket);
    }
    POKE(forked, true);
    join_all();
}

/* ThreadSanitizer does not intercept _Fork, so the child can inherit its runtime's locks held. */
#ifndef PARK_UNDER_TSAN
static void reset_by_hand(void)
{
    park_after_fork();
    park_after_fork();
    REQUIRE_EQ(park_stat(PARK_STAT_PARKS), 0);
    REQUIRE_EQ(park_unpark_all(&subject), 0);
}

Test(fork, park_after_fork_resets_a_child_that_ran_no_handlers_and_may_be_repeated)
{
    SPAWN_PARKED(park_on_address, &subject);
    require_success(run_child(_Fork, reset_by_hand));
    cr_assert_eq(park_unpark_all(&subject), 1);
    join_all();
}
#endif

static atomic_bool forking;
static struct worker *latecomer;

static void lock_during_the_fork(UNUSED void *arg)
{
    AWAIT(PEEK(forking));
    pass(wait_named("mutex"), &subject);
}

static void lock_subject(void)
{
    park_mutex_lock(&subject.mutex);
    POKE(forking, true);
    await_park(latecomer, 0);
}

static void unlock_subject(void)
{
    park_mutex_unlock_fair(&subject.mutex);
}

static void find_it_unlocked(void)
{
    REQUIRE(park_mutex_trylock(&subject.mutex));
}

Test(fork, an_applications_own_fork_handlers_may_lock_and_unlock)
{
    latecomer = SPAWN(lock_during_the_fork, NULL);
    AWAIT(PEEK(latecomer->id) != 0);
    cr_assert_eq(pthread_atfork(lock_subject, unlock_subject, unlock_subject), 0);
    require_child_succeeds(find_it_unlocked);
    join_all();
}

static void stop_reading_and_write(void)
{
    REQUIRE(!park_rwmutex_trylock(&subject.rw));
    park_rwmutex_runlock(&subject.rw);
    REQUIRE(park_rwmutex_trylock(&subject.rw));
}

Test(fork, the_forker_keeps_its_read_lock_on_a_biased_rwmutex)
{
    make_biased(&subject.rw);
    park_rwmutex_rlock(&subject.rw);
    require_child_succeeds(stop_reading_and_write);
}

static void exit_reading(UNUSED void *arg)
{
    park_rwmutex_rlock(&subject.rw);
}

static void stop_reading_and_revoke(void)
{
    park_rwmutex_runlock(&subject.rw);
    subject.rw.state = RWMUTEX_BIASED;
    REQUIRE(park_rwmutex_trylock(&subject.rw));
}

Test(fork, a_stale_hint_keeps_no_slot_of_a_reader_that_was_only_trying)
{
    /* A writer moves this reader into the count, and the inline unlock leaves the hint. */
    make_biased(&subject.rw);
    park_rwmutex_rlock(&subject.rw);
    REQUIRE(!park_rwmutex_trylock(&subject.rw));
    park_rwmutex_runlock(&subject.rw);
    /* As if another had filled that slot, and had yet to see that the bias is gone. */
    subject.rw.state = RWMUTEX_BIASED;
    join(SPAWN(exit_reading, NULL));
    subject.rw.state = 0;
    park_rwmutex_rlock(&subject.rw);
    require_child_succeeds(stop_reading_and_revoke);
}

static park_recursive_mutex ours;
static park_recursive_mutex theirs;

static void take_theirs(UNUSED void *arg)
{
    park_recursive_mutex_lock(&theirs);
}

static void own_neither(UNUSED void *arg)
{
    REQUIRE(!park_recursive_mutex_trylock(&ours));
    REQUIRE(!park_recursive_mutex_trylock(&theirs));
}

static void own_only_ours(void)
{
    join(SPAWN(own_neither, NULL));
    REQUIRE(!park_recursive_mutex_is_held(&theirs));
    for (int depth = 2; depth >= 0; depth--)
        REQUIRE_EQ(park_recursive_mutex_try_unlock(&ours), depth > 0);
}

Test(fork, the_forker_still_owns_its_recursive_mutex_and_no_new_thread_owns_any)
{
    park_recursive_mutex_lock(&ours);
    park_recursive_mutex_lock(&ours);
    join(SPAWN(take_theirs, NULL));
    require_child_succeeds(own_only_ours);
}

static park_seqlock seqlock;

static void begin_write(UNUSED void *arg)
{
    park_seqlock_lock_write(&seqlock);
}

static void find_no_write(void)
{
    uint32_t ticket = park_seqlock_begin_read(&seqlock);
    REQUIRE(!park_seqlock_after_fork(&seqlock));
    REQUIRE(park_seqlock_end_read(&seqlock, ticket));
}

static void end_the_dead_write(void)
{
    REQUIRE(park_seqlock_after_fork(&seqlock));
    REQUIRE(!park_seqlock_end_read(&seqlock, 0));
    park_seqlock_lock_write(&seqlock);
    park_seqlock_unlock_write(&seqlock);
    find_no_write();
}

Test(fork, seqlock_after_fork_ends_another_threads_write)
{
    require_child_succeeds(find_no_write);
    join(SPAWN(begin_write, NULL));
    require_child_succeeds(end_the_dead_write);
    SPAWN_PARKED(begin_write, NULL);
    require_child_succeeds(end_the_dead_write);
    park_seqlock_unlock_write(&seqlock);
    join_all();
}

static int count_run(void *runs)
{
    ++*(int *)runs;
    return 0;
}

static void run_it_anew(void)
{
    int runs = 0;
    for (int i = 0; i < 2; i++)
        REQUIRE_EQ(park_once_call(&subject.once, count_run, &runs), 0);
    REQUIRE_EQ(runs, 1);
}

Test(fork, the_child_runs_anew_a_once_function_that_another_thread_was_running)
{
    struct attempt attempt = {wait_named("once"), &subject, .timed = false};
    block(attempt.kind, &subject);
    require_child_succeeds(run_it_anew);
    start_attempt(&attempt, make_attempt);
    require_child_succeeds(run_it_anew);
    finish_attempt(&attempt);
}

static struct attempt second_caller;

static void wait_for_the_forker(void)
{
    second_caller = (struct attempt){wait_named("once"), &subject, .timed = false};
    start_attempt(&second_caller, make_attempt);
}

static int fork_inside(UNUSED void *arg)
{
    require_child_succeeds(wait_for_the_forker);
    return 0;
}

static int fork_inside_another(void *other)
{
    return park_once_call(other, fork_inside, NULL);
}

Test(fork, callers_in_the_child_wait_for_a_once_function_that_the_forker_is_running)
{
    park_once other = {0};
    cr_assert_eq(park_once_call(&subject.once, fork_inside_another, &other), 0);
}
