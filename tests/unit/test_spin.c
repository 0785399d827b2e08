/* The spin policy, counted in pauses. */
#include "policy/spin.h"
#include "policy/tuning.h"
#include "unit.h"

TestSuite(spin, .init = harness_start);

static char object;

/* Returns whether it got beyond the brief spin. */
static bool spin_on(struct park_spin *spin, enum park_spin_kind kind)
{
    park_spin_begin(spin, &object, kind);
    while (spin->spent <= 2 * PARK_BRIEF_SPIN && park_spin_again(spin))
        continue;
    return spin->spent > 2 * PARK_BRIEF_SPIN;
}

static int count_full_spins(int waits, bool won)
{
    int full = 0;
    for (int i = 0; i < waits; i++) {
        struct park_spin spin;
        bool in_full = spin_on(&spin, PARK_SPIN_FOR_LOCK);
        full += in_full;
        park_spin_end(&spin, in_full && won);
    }
    return full;
}

Test(spin, only_a_few_spin_in_full_for_one_object_unless_they_are_a_group)
{
    struct park_spin spins[16];
    for (int group = 0; group < 2; group++) {
        unsigned full = 0;
        for (size_t i = 0; i < COUNT_OF(spins); i++)
            full += spin_on(&spins[i], group ? PARK_SPIN_FOR_GROUP : PARK_SPIN_FOR_LOCK);
        cr_assert_eq(full, !PARK_SPIN ? 0 : group ? COUNT_OF(spins) : PARK_MAX_SPINNERS);
        for (size_t i = 0; i < COUNT_OF(spins); i++)
            park_spin_end(&spins[i], true);
    }
}

Test(spin, spins_that_fail_become_rare_and_come_back_once_they_pay)
{
    cr_assert(count_full_spins(10000, false) <= 100);
    count_full_spins(2 << PARK_MAX_MISSES, true);
    cr_assert_eq(count_full_spins(100, true), PARK_SPIN ? 100 : 0);
}

Test(spin, a_wait_for_a_signal_stops_spinning_at_all_where_spins_keep_failing)
{
    unsigned pauses = 0;
    count_full_spins(10000, false);
    for (int i = 0; i < 1 << PARK_MAX_MISSES; i++) {
        struct park_spin spin;
        park_spin_begin(&spin, &object, PARK_SPIN_FOR_SIGNAL);
        while (park_spin_again(&spin))
            pauses++;
        park_spin_end(&spin, false);
    }
    cr_assert(pauses <= PARK_LONG_SPIN);
}

static unsigned pauses_before_a_look(unsigned streak)
{
    struct park_spin spin;
    park_spin_begin(&spin, &object, PARK_SPIN_FOR_LOCK);
    park_spin_stand_aside(&spin, streak);
    park_spin_again(&spin);
    park_spin_end(&spin, true);
    return spin.spent;
}

Test(spin, a_thread_stands_aside_only_for_as_long_as_it_has_had_the_lock_lately)
{
    unsigned streak = park_spin_follow(0, UINT32_MAX);
    cr_assert_eq(pauses_before_a_look(streak), PARK_SPIN ? 2 * PARK_SPIN_BUDGET : 0);
    cr_assert(pauses_before_a_look(1) <= PARK_BRIEF_SPIN);
    for (int wait = 0; wait < 10; wait++)
        streak = park_spin_follow(streak, 0);
    cr_assert_eq(pauses_before_a_look(streak), 0);
}

Test(spin, every_spin_ends_however_many_races_it_loses)
{
    for (enum park_spin_kind kind = 0; kind <= PARK_SPIN_FOR_STORE; kind++) {
        for (int losing = 0; losing < 2; losing++) {
            struct park_spin spin;
            park_spin_begin(&spin, &object, kind);
            while (park_spin_again(&spin)) {
                REQUIRE(spin.spent < 100 * PARK_SPIN_BUDGET);
                if (losing)
                    park_spin_lost_race(&spin);
            }
            park_spin_end(&spin, true);
        }
    }
}

Test(spin, a_larger_crowd_looks_no_more_often_in_a_longer_spin_that_still_ends)
{
    unsigned spent_before = 0;
    for (unsigned crowd = 16; crowd <= 4 * PARK_MAX_CROWD; crowd *= 4) {
        struct park_spin spin;
        unsigned looks = 0;
        park_spin_begin(&spin, &object, PARK_SPIN_FOR_STEP);
        while (park_spin_again(&spin))
            looks += park_spin_may_look(&spin, crowd);
        park_spin_end(&spin, false);
        cr_assert(looks >= PARK_BRIEF_SPIN && looks <= 2 * PARK_BRIEF_SPIN);
        cr_assert_eq(spin.spent > spent_before, crowd <= (PARK_SPIN ? PARK_MAX_CROWD : 16));
        spent_before = spin.spent;
    }
}

Test(spin, a_crowd_is_forgotten_after_a_few_small_batches)
{
    park_spin_note_batch(&object, PARK_MAX_CROWD);
    park_spin_note_batch(&object, 1);
    cr_assert_eq(park_spin_crowd(&object), PARK_MAX_CROWD / 2);
    for (int i = 0; i < 8; i++)
        park_spin_note_batch(&object, 1);
    cr_assert_eq(park_spin_crowd(&object), 0);
}
