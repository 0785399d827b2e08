/* Races whose window is a few instructions wide. An object lies in a read-only page, so a call
 * stops at its first write to it, having read what it likes, until the test lets it go on. */
#include "stops.h"

TestSuite(windows, .init = harness_start);

static void *page;
static pthread_cond_t cond;
static int (*way_to_lock)(pthread_mutex_t *);
static atomic_bool held_by_test;

static int lock_by_a_far_time(pthread_mutex_t *mutex)
{
    return pthread_mutex_timedlock(mutex, &far_times[0]);
}

static void lock_late(void *mutex)
{
    lock_and_unlock(mutex); /* A thread's first lock is not on the fast path. */
    stop_at_next_write(page);
    int result = way_to_lock(mutex);
    if (way_to_lock == pthread_mutex_trylock) {
        REQUIRE_EQ(result, EBUSY);
        return;
    }
    REQUIRE(result == 0 && !PEEK(held_by_test));
    OK(pthread_mutex_unlock(mutex));
}

Test(windows, a_lock_that_began_before_the_mutex_met_a_shared_condition_is_excluded)
{
    int (*const ways[])(pthread_mutex_t *) = {pthread_mutex_lock, lock_by_a_far_time,
                                              pthread_mutex_trylock};
    pthread_mutex_t *mutex = page = map_page();
    init_shared_cond(&cond);
    for (int form = 0; form < 12; form++) {
        note_round(form);
        init_mutex_of_type(mutex, form % 4);
        way_to_lock = ways[form / 4];
        struct worker *late = SPAWN_STOPPED(lock_late, page);
        OK(pthread_mutex_lock(mutex));
        POKE(held_by_test, true);
        REQUIRE_EQ(pthread_cond_timedwait(&cond, mutex, &past_times[0]), ETIMEDOUT);
        resume();
        AWAIT(is_asleep(late) || PEEK(late->finished));
        POKE(held_by_test, false);
        OK(pthread_mutex_unlock(mutex));
        join(late);
        OK(pthread_mutex_destroy(mutex));
    }
}

static void wait_once(void *mutex)
{
    OK(pthread_mutex_lock(mutex));
    stop_at_next_write(page);
    OK(pthread_cond_wait(&cond, mutex));
    OK(pthread_mutex_unlock(mutex));
}

Test(windows, a_signal_reaches_a_waiter_that_has_begun_to_unlock)
{
    page = map_page();
    struct worker *waiter = SPAWN_STOPPED(wait_once, page);
    OK(pthread_cond_signal(&cond));
    resume();
    join(waiter);
}

static void read_late(void *rwlock)
{
    stop_at_next_write(page);
    read_and_unlock(rwlock);
}

Test(windows, a_reader_that_loses_a_race_still_passes_a_waiting_writer)
{
    pthread_rwlock_t *rwlock = page = map_page();
    OK(pthread_rwlock_rdlock(rwlock));
    struct worker *reader = SPAWN_STOPPED(read_late, page);
    SPAWN_BLOCKED(write_and_unlock, rwlock);
    resume();
    join(reader);
    OK(pthread_rwlock_unlock(rwlock));
    join_all();
}
