/* Sizes, the bits that inline paths read, deadlines as values, and the statistics. */
#include "unit.h"

#include <string.h>

TestSuite(types, .init = harness_start);

Test(types, have_the_documented_sizes)
{
    cr_assert_eq(sizeof(park_mutex), 1);
    cr_assert_eq(sizeof(park_event), 1);
    cr_assert_eq(sizeof(park_once), 1);
    cr_assert_eq(sizeof(park_cond), 1);
    cr_assert_eq(sizeof(park_sem), 4);
    cr_assert_eq(sizeof(park_seqlock), 4);
    cr_assert_eq(sizeof(park_barrier), 4);
    cr_assert_eq(sizeof(park_raw_mutex), sizeof(uintptr_t));
    cr_assert_eq(sizeof(park_rwmutex), sizeof(uintptr_t));
    cr_assert(sizeof(park_recursive_mutex) <= 16);
    cr_assert(sizeof(park_notification) <= 16);
}

Test(types, lock_words_hold_the_bits_that_are_compiled_into_applications)
{
    park_mutex mutex = {0};
    park_mutex_lock(&mutex);
    cr_assert_eq(mutex.state, 1);
    park_mutex_unlock(&mutex);
    cr_assert_eq(mutex.state, 0);

    park_rwmutex rw = {0};
    park_rwmutex_lock(&rw);
    cr_assert_eq(rw.state, 1);
    park_rwmutex_downgrade(&rw);
    cr_assert_eq(rw.state, 4);
    park_rwmutex_runlock(&rw);
    cr_assert_eq(rw.state, 0);
}

Test(types, park_now_is_the_monotonic_clock)
{
    int64_t before = monotonic_now();
    int64_t now = park_now();
    cr_assert(before <= now && now <= monotonic_now());
}

Test(types, a_deadline_lies_the_given_time_ahead)
{
    int64_t before = monotonic_now();
    park_deadline deadline = park_deadline_in(HOUR);
    cr_assert(before + HOUR <= deadline.ns && deadline.ns <= monotonic_now() + HOUR);
}

Test(types, a_deadline_of_zero_or_less_is_due)
{
    const int64_t times[] = {0, -1, -HOUR, INT64_MIN + 1, INT64_MIN};
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        park_deadline deadline = park_deadline_in(times[i]);
        cr_assert(deadline.ns <= park_now());
    }
}

Test(types, a_deadline_that_overflows_is_forever)
{
    cr_assert_eq(park_deadline_in(INT64_MAX).ns, PARK_FOREVER.ns);
    cr_assert_eq(park_deadline_in(INT64_MAX - park_now() + 1).ns, PARK_FOREVER.ns);
    cr_assert(park_deadline_in(INT64_MAX - park_now() - HOUR).ns < PARK_FOREVER.ns);
}

Test(types, the_library_names_its_version_and_backend)
{
    cr_assert_eq(strcmp(park_version(), EXPECTED_VERSION), 0);
    cr_assert_eq(strcmp(park_backend_name(), EXPECTED_BACKEND), 0);
}

static void wait_for_event(void *event)
{
    park_event_wait(event);
}

Test(types, statistics_count_parks_and_wakes)
{
    static park_event events[2];
    cr_assert_eq(park_stat(PARK_STAT_PARKS), 0);
    for (size_t i = 0; i < 3; i++)
        SPAWN_PARKED(wait_for_event, &events[i % 2]);
    cr_assert_eq(park_stat(PARK_STAT_PARKS), 3);
    cr_assert_eq(park_stat(PARK_STAT_WAKES), 0);
    park_event_notify(&events[0]);
    cr_assert_eq(park_stat(PARK_STAT_WAKES), 2);
    park_event_notify(&events[1]);
    join_all();
    cr_assert_eq(park_stat(PARK_STAT_WAKES), 3);
    cr_assert_eq(park_stat(PARK_STAT_HANDOFFS), 0);
    cr_assert_eq(park_stat(PARK_STAT_RESCUES), 0);
    cr_assert_eq(park_stat((park_stat_id)1000), 0);
    cr_assert_eq(park_stat((park_stat_id)-1), 0);
}
