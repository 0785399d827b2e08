/* The rule for standing aside, on made-up times. One thread plays the whole process. */
#include "policy/pace.h"
#include "unit.h"

TestSuite(pace, .init = harness_start);

#define SECOND (1000 * MS)

/* The nanoseconds per lock while nobody stands aside and while threads do. */
struct load {
    int64_t together;
    int64_t aside;
};

static const struct load helped = {50, 25};
static const struct load harmed = {50, 100};

static int64_t now = HOUR;
static unsigned cpus = 2;
static uint32_t locks_per_collision = 2000;
static bool aside;

/* As many locks as the inline path would count, and then a collision. */
static void collide_after(int64_t ns_per_lock)
{
    for (uint32_t left = locks_per_collision; left > 0 && park_this_thread.locks_to_count > 0;) {
        /* All but the last lock of a lap only subtract one. */
        uint32_t *in_lap = &park_this_thread.locks_to_count;
        uint32_t locks = left < *in_lap ? left : *in_lap;
        *in_lap -= locks - 1;
        park_thread_count_lock();
        left -= locks;
    }
    now += locks_per_collision * ns_per_lock;
    aside = park_pace_collide(now, cpus);
}

static int64_t time_aside(struct load load, int64_t span)
{
    int64_t total = 0;
    for (int64_t end = now + span; now < end;) {
        int64_t ns_per_lock = aside ? load.aside : load.together;
        total += aside ? locks_per_collision * ns_per_lock : 0;
        collide_after(ns_per_lock);
    }
    return total;
}

/* How long it goes on standing aside, or not doing so. */
static int64_t time_until_change(struct load load)
{
    int64_t began = now;
    for (bool before = aside; aside == before;) {
        collide_after(aside ? load.aside : load.together);
        REQUIRE(now - began < SECOND);
    }
    return now - began;
}

Test(pace, standing_aside_goes_on_while_it_raises_the_rate)
{
    cr_assert(time_aside(helped, SECOND) > SECOND * 9 / 10);
}

Test(pace, trials_that_lower_the_rate_are_short_and_grow_rare)
{
    int64_t last_gap = 0;
    for (int trial = 0; trial < 6; trial++) {
        note_round(trial);
        int64_t gap = time_until_change(harmed);
        REQUIRE(gap > 2 * last_gap);
        REQUIRE(time_until_change(harmed) < 4 * MS);
        last_gap = gap;
    }
    int64_t in_trials = time_aside(harmed, 5 * SECOND);
    cr_assert(in_trials > 0);
    cr_assert(in_trials < 5 * SECOND / 100);
}

Test(pace, a_small_gain_is_not_worth_standing_aside)
{
    cr_assert(time_aside((struct load){50, 44}, 5 * SECOND) < 5 * SECOND / 100);
}

Test(pace, the_verdict_follows_a_load_that_changes)
{
    for (int round = 0; round < 3; round++) {
        note_round(round);
        REQUIRE(time_aside(harmed, 2 * SECOND) < 70 * MS);
        time_aside(helped, 550 * MS);
        REQUIRE(time_aside(helped, 200 * MS) > 180 * MS);
    }
}

/* A slow batch after a quick one looks like contention to a thread that knows only its own pace. */
Test(pace, batches_of_unequal_work_are_not_taken_for_contention)
{
    int64_t began = now;
    int64_t total = 0;
    locks_per_collision = 300;
    for (int batch = 0; now - began < 2 * SECOND; batch++) {
        collide_after(batch / 8 % 2 ? 100 : 10);
        if (aside) {
            now += 200 * US;
            total += 200 * US;
            park_pace_restart(now);
        }
    }
    cr_assert(total < (now - began) / 50);
}

Test(pace, a_lull_before_a_trial_does_not_make_it_a_win)
{
    time_aside(harmed, 500 * US);
    now += 20 * MS;
    time_until_change(harmed);
    time_until_change(harmed);
    time_until_change(harmed);
    cr_assert(aside);
    cr_assert(time_until_change(harmed) < 4 * MS);
}

Test(pace, threads_with_work_between_their_locks_never_stand_aside)
{
    locks_per_collision = 300;
    for (cpus = 2; cpus <= 16; cpus *= 2) {
        note_round(cpus);
        REQUIRE_EQ(time_aside((struct load){76 * cpus, 10}, 100 * MS), 0);
    }
    cpus = 16;
    cr_assert(time_aside((struct load){74 * cpus, 100}, 100 * MS) > 0);
}

Test(pace, threads_that_rarely_collide_never_stand_aside)
{
    locks_per_collision = 11000;
    cr_assert_eq(time_aside(helped, SECOND), 0);
    locks_per_collision = 1 << 21; /* more than the inline path counts */
    cr_assert_eq(time_aside(helped, SECOND), 0);
}

Test(pace, a_slow_or_rare_collider_does_not_join_others_that_stand_aside)
{
    time_until_change(helped);
    park_pace_stop(); /* from here on, it plays a thread that has not been in a hurry */
    collide_after(160);
    collide_after(160);
    cr_assert_not(aside);
    locks_per_collision = 11000;
    collide_after(50);
    cr_assert_not(aside);
    locks_per_collision = 2000;
    collide_after(50);
    cr_assert(aside);
}

Test(pace, a_thread_that_slows_down_for_good_stops_standing_aside)
{
    time_aside(helped, 100 * MS);
    time_aside((struct load){400, 200}, 101 * MS);
    cr_assert_eq(time_aside((struct load){400, 200}, SECOND), 0);
}

/* A thread that has the locks to itself collides with nobody. */
Test(pace, locks_count_for_a_trial_before_their_thread_collides_again)
{
    time_until_change(helped);
    for (int i = 0; i < 200000; i++)
        park_thread_count_lock();
    now += 3 * MS;
    park_pace_restart(now);
    time_until_change(helped);
    time_until_change(helped);
    cr_assert(time_until_change(helped) > 30 * MS);
}

Test(pace, a_thread_that_waits_for_signals_never_stands_aside)
{
    for (int i = 0; i < 1000; i++) {
        park_pace_stop();
        collide_after(helped.together);
        REQUIRE(!aside);
    }
}
