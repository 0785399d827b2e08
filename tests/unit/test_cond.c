#include "unit.h"

TestSuite(cond, .init = harness_start);

static park_mutex mutex;
static park_cond cond;
static atomic_int woken;

Test(cond, forgets_signals_that_nobody_waited_for_and_relocks_after_a_timeout)
{
    park_cond_signal(&cond);
    park_cond_broadcast(&cond);
    park_mutex_lock(&mutex);
    cr_assert_eq(park_cond_wait_timed(&cond, &mutex, SOON, 0), PARK_TIMEOUT);
    cr_assert(park_mutex_is_locked(&mutex));
}

static void wait_once(void *place)
{
    park_mutex_lock(&mutex);
    park_cond_wait(&cond, &mutex);
    REQUIRE(park_mutex_is_locked(&mutex));
    park_mutex_unlock(&mutex);
    *(int *)place = ADD(woken, 1);
}

/* A waiter is queued before it unlocks, and the next must not park on the mutex instead. */
static void queue_waiters(int *places, int count)
{
    for (int i = 0; i < count; i++) {
        SPAWN_PARKED(wait_once, &places[i]);
        AWAIT(!park_mutex_is_locked(&mutex));
    }
}

Test(cond, a_signal_wakes_only_the_longest_waiter)
{
    int places[5];
    queue_waiters(places, 5);
    for (int i = 1; i <= 5; i++) {
        park_cond_signal(&cond);
        AWAIT(PEEK(woken) >= i);
        cr_assert_eq(park_stat(PARK_STAT_WAKES), (uint64_t)i);
    }
    join_all();
    for (int i = 0; i < 5; i++)
        cr_assert_eq(places[i], i);
    cr_assert_eq(cond.has_parked, 0);
}

Test(cond, a_broadcast_wakes_all_waiters_but_no_later_one)
{
    int places[10];
    queue_waiters(places, 10);
    park_mutex_lock(&mutex);
    park_cond_broadcast(&cond);
    cr_assert_eq(PEEK(woken), 0);
    cr_assert_eq(park_cond_wait_timed(&cond, &mutex, SOON, 0), PARK_TIMEOUT);
    park_mutex_unlock(&mutex);
    join_all();
    cr_assert_eq(PEEK(woken), 10);
}

Test(cond, a_later_waiter_cannot_steal_a_signal)
{
    int place;
    queue_waiters(&place, 1);
    park_mutex_lock(&mutex);
    park_cond_signal(&cond);
    cr_assert_eq(park_cond_wait_timed(&cond, &mutex, SOON, 0), PARK_TIMEOUT);
    park_mutex_unlock(&mutex);
    join_all();
}

struct foreign_lock {
    int unlocks;
    int relocks;
    bool signals; /* as it is unlocked */
};

static void foreign_unlock(void *arg)
{
    struct foreign_lock *lock = arg;
    REQUIRE_EQ(lock->unlocks++, lock->relocks);
    if (lock->signals)
        park_cond_signal(&cond);
}

static void foreign_relock(void *arg)
{
    struct foreign_lock *lock = arg;
    REQUIRE_EQ(++lock->relocks, lock->unlocks);
}

static park_status wait_with_foreign_lock(bool signals, park_deadline deadline)
{
    struct foreign_lock lock = {.signals = signals};
    park_status status =
        park_cond_wait_with(&cond, foreign_unlock, foreign_relock, &lock, deadline, 0);
    REQUIRE(lock.unlocks == 1 && lock.relocks == 1);
    return status;
}

Test(cond, any_lock_is_released_once_and_retaken_once)
{
    cr_assert_eq(wait_with_foreign_lock(false, SOON), PARK_TIMEOUT);
    cr_assert_eq(wait_with_foreign_lock(false, NO_WAIT), PARK_TIMEOUT);
}

Test(cond, a_signal_sent_the_moment_the_lock_is_released_arrives)
{
    cr_assert_eq(wait_with_foreign_lock(true, PARK_FOREVER), PARK_OK);
}

Test(cond, a_wait_that_consumes_a_signal_succeeds_even_past_its_deadline)
{
    cr_assert_eq(wait_with_foreign_lock(true, NO_WAIT), PARK_OK);
}

/* A lock made of a mutex, a condition and a flag stalls for good if one signal goes astray. */
static bool taken;
static long counter;

static void use_homemade_lock(int thread)
{
    for (int turn = 0; turn < 5; turn++) {
        park_mutex_lock(&mutex);
        while (taken) {
            if (thread % 4 == 0)
                park_cond_wait_timed(&cond, &mutex, park_deadline_in(50 * US), 0);
            else
                park_cond_wait(&cond, &mutex);
        }
        taken = true;
        park_mutex_unlock(&mutex);

        counter++;
        dawdle();

        park_mutex_lock(&mutex);
        taken = false;
        if (turn % 2)
            park_cond_signal(&cond);
        park_mutex_unlock(&mutex);
        if (turn % 2 == 0)
            park_cond_signal(&cond);
    }
}

Test(cond, an_oversubscribed_lock_built_on_signal_alone_never_stalls)
{
    run_rounds((struct rounds){16, 200, NULL, use_homemade_lock, NULL});
    cr_assert_eq(counter, 16 * 200 * 5);
}

static park_cond has_room;
static int queued;

static void produce_or_consume(int thread)
{
    bool produces = thread % 2;
    for (int item = 1; item <= 1000; item++) {
        park_mutex_lock(&mutex);
        while (queued == (produces ? 2 : 0))
            park_cond_wait(produces ? &has_room : &cond, &mutex);
        queued += produces ? 1 : -1;
        counter += produces ? 0 : 1;
        if (item % 8 == 0)
            park_cond_broadcast(produces ? &cond : &has_room);
        else
            park_cond_signal(produces ? &cond : &has_room);
        park_mutex_unlock(&mutex);
    }
}

Test(cond, a_bounded_queue_delivers_every_item)
{
    run_together(8, produce_or_consume);
    cr_assert_eq(counter, 4 * 1000);
    cr_assert_eq(queued, 0);
}
