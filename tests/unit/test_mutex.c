/* park_mutex and park_raw_mutex. Exclusion and deadlines are checked with the other locks'. */
#include "unit.h"

TestSuite(mutex, .init = harness_start);

static park_mutex mutex;

Test(mutex, starts_unlocked_and_reports_its_state)
{
    cr_assert_not(park_mutex_is_locked(&mutex));
    park_mutex_lock(&mutex);
    cr_assert(park_mutex_is_locked(&mutex));
    park_mutex_unlock(&mutex);
    cr_assert_not(park_mutex_is_locked(&mutex));
}

Test(mutex, trylock_takes_only_a_free_one)
{
    cr_assert(park_mutex_trylock(&mutex));
    cr_assert_not(park_mutex_trylock(&mutex));
    park_mutex_unlock_fair(&mutex);
    cr_assert(park_mutex_trylock(&mutex));
}

static void lock_and_exit(UNUSED void *arg)
{
    park_mutex_lock(&mutex);
}

Test(mutex, try_unlock_reports_whether_it_was_locked_and_wakes_a_waiter)
{
    cr_assert_not(park_mutex_try_unlock(&mutex));
    park_mutex_lock(&mutex);
    SPAWN_PARKED(lock_and_exit, NULL);
    cr_assert(park_mutex_try_unlock(&mutex));
    join_all();
    cr_assert(park_mutex_try_unlock(&mutex));
    cr_assert_not(park_mutex_try_unlock(&mutex));
}

static atomic_int unlocks;

static void lock_for_the_race(void)
{
    park_mutex_lock(&mutex);
    POKE(unlocks, 0);
}

static void race_to_unlock(UNUSED int thread)
{
    ADD(unlocks, park_mutex_try_unlock(&mutex));
}

static void require_one_unlock(void)
{
    REQUIRE_EQ(PEEK(unlocks), 1);
}

Test(mutex, one_of_two_racing_try_unlocks_succeeds)
{
    run_rounds((struct rounds){2, 1000, lock_for_the_race, race_to_unlock, require_one_unlock});
}

static void lock_twice(UNUSED void *arg)
{
    park_mutex_lock(&mutex);
    park_mutex_lock(&mutex);
}

Test(mutex, a_thread_that_locks_twice_waits_for_another_to_unlock)
{
    SPAWN_PARKED(lock_twice, NULL);
    park_mutex_unlock(&mutex);
    join_all();
    cr_assert(park_mutex_is_locked(&mutex));
}

static park_mutex neighbours[8];
static int counts[COUNT_OF(neighbours)];

static void use_own_byte(int thread)
{
    for (int turn = 0; turn < 20000; turn++) {
        REQUIRE(park_mutex_trylock(&neighbours[thread]));
        counts[thread]++;
        park_mutex_unlock(&neighbours[thread]);
    }
}

Test(mutex, neighbouring_bytes_are_independent_locks)
{
    run_together(COUNT_OF(neighbours), use_own_byte);
    for (size_t i = 0; i < COUNT_OF(neighbours); i++)
        cr_assert(counts[i] == 20000 && neighbours[i].state == 0);
}

static int turns_taken;

static void take_turn(void *place)
{
    park_mutex_lock(&mutex);
    *(int *)place = turns_taken++;
    park_mutex_unlock_fair(&mutex);
}

Test(mutex, fair_unlocks_serve_waiters_in_order_ahead_of_the_unlocker)
{
    static int places[6];
    park_mutex_lock(&mutex);
    for (int i = 0; i < 5; i++)
        SPAWN_PARKED(take_turn, &places[i]);
    park_mutex_unlock_fair(&mutex);
    take_turn(&places[5]);
    join_all();
    for (int i = 0; i < 6; i++)
        cr_assert_eq(places[i], i);
    cr_assert_eq(mutex.state, 0);
}

Test(mutex, a_fair_unlock_makes_the_waiter_the_owner_before_it_runs)
{
    park_mutex_lock(&mutex);
    for (uint64_t round = 1; round <= 20; round++) {
        SPAWN_PARKED(lock_and_exit, NULL);
        park_mutex_unlock_fair(&mutex);
        cr_assert_not(park_mutex_trylock(&mutex));
        join_all();
        cr_assert_eq(park_stat(PARK_STAT_HANDOFFS), round);
    }
}

static void mix_the_unlocks(UNUSED int thread)
{
    for (int turn = 0; turn < 4; turn++) {
        if (!park_mutex_trylock(&mutex))
            park_mutex_lock(&mutex);
        turns_taken++;
        spin_for(random_below(1U << random_below(16)));
        uint32_t choice = random_below(3);
        if (choice == 0)
            park_mutex_unlock(&mutex);
        else if (choice == 1)
            park_mutex_unlock_fair(&mutex);
        else
            REQUIRE(park_mutex_try_unlock(&mutex));
    }
}

static void require_free(void)
{
    REQUIRE_EQ(mutex.state, 0);
}

Test(mutex, the_three_unlocks_mix_without_stranding_a_waiter)
{
    run_rounds((struct rounds){5, 300, NULL, mix_the_unlocks, require_free});
    cr_assert_eq(turns_taken, 5 * 300 * 4);
}

static park_raw_mutex raw;

Test(mutex, raw_trylock_takes_only_a_free_one)
{
    cr_assert(park_raw_mutex_trylock(&raw));
    cr_assert_not(park_raw_mutex_trylock(&raw));
    park_raw_mutex_unlock(&raw);
    park_raw_mutex_lock(&raw);
    cr_assert_not(park_raw_mutex_trylock(&raw));
}

static void pass_raw(UNUSED void *arg)
{
    park_raw_mutex_lock(&raw);
    turns_taken++;
    park_raw_mutex_unlock(&raw);
}

Test(mutex, raw_waiters_queue_in_the_word_and_stay_out_of_the_lot)
{
    park_raw_mutex_lock(&raw);
    for (int i = 0; i < 5; i++) {
        uintptr_t before = __atomic_load_n(&raw.state, __ATOMIC_RELAXED);
        SPAWN(pass_raw, NULL);
        AWAIT(__atomic_load_n(&raw.state, __ATOMIC_RELAXED) != before);
    }
    cr_assert_not(park_raw_mutex_trylock(&raw));
    park_raw_mutex_unlock(&raw);
    join_all();
    cr_assert_eq(turns_taken, 5);
    cr_assert_eq(raw.state, 0);
    cr_assert_eq(park_stat(PARK_STAT_PARKS), 0);
}
