/* What code that comes from pthreads needs. */
#include "unit.h"

#include <time.h>

TestSuite(porting, .init = harness_start);

Test(porting, each_initialiser_is_all_zero_and_fits_a_positional_list)
{
    static const struct {
        park_mutex mutex;
        park_raw_mutex raw;
        park_recursive_mutex recursive;
        park_rwmutex rw;
        park_shared_mutex shared;
        park_seqlock seqlock;
        park_cond cond;
        park_event event;
        park_once once;
        park_notification notification;
        park_stop stop;
        park_group group;
        uint8_t last;
    } all = {PARK_MUTEX_INIT,
             PARK_RAW_MUTEX_INIT,
             PARK_RECURSIVE_MUTEX_INIT,
             PARK_RWMUTEX_INIT,
             PARK_SHARED_MUTEX_INIT,
             PARK_SEQLOCK_INIT,
             PARK_COND_INIT,
             PARK_EVENT_INIT,
             PARK_ONCE_INIT,
             PARK_NOTIFICATION_INIT,
             PARK_STOP_INIT,
             PARK_GROUP_INIT(0),
             7};
    cr_assert_eq(all.last, 7);
    for (const uint8_t *byte = (const uint8_t *)&all; byte != &all.last; byte++)
        REQUIRE_EQ(*byte, 0);
}

Test(porting, a_timespec_of_any_clock_gives_a_deadline_as_far_away)
{
    struct timespec now = {.tv_sec = 1700000000, .tv_nsec = 900 * MS};
    struct timespec when = {.tv_sec = 1700000002, .tv_nsec = 100 * MS};
    int64_t before = park_now();
    park_deadline deadline = PARK_DEADLINE_FROM_TIMESPEC(when, now);
    cr_assert(deadline.ns >= before + 1200 * MS && deadline.ns <= park_now() + 1200 * MS);
    deadline = PARK_DEADLINE_FROM_TIMESPEC(now, when);
    cr_assert(deadline.ns <= park_now());
}

static void convert_a_whole_second_of_nanoseconds(void)
{
    park_deadline_from(0, 1000 * MS, 0, 0);
}

Test(porting, a_deadline_from_seconds_saturates_and_refuses_bad_nanoseconds)
{
    cr_assert_eq(park_deadline_from(INT64_MAX, 0, INT64_MIN, 0).ns, INT64_MAX);
    cr_assert_eq(park_deadline_from(INT64_MAX / (1000 * MS), 999999999, 0, 0).ns, INT64_MAX);
    park_deadline past = park_deadline_from(INT64_MIN, 0, INT64_MAX, 0);
    cr_assert(past.ns <= park_now());
    require_child_dies_saying(convert_a_whole_second_of_nanoseconds, "not between 0 and 999999999");
}

static park_sem sem;

static void take_a_permit(UNUSED void *arg)
{
    park_sem_wait(&sem);
}

Test(porting, a_post_of_several_wakes_as_many_and_keeps_the_rest)
{
    for (int i = 0; i < 3; i++)
        SPAWN_PARKED(take_a_permit, NULL);
    park_sem_post_many(&sem, 0);
    cr_assert_eq(sem.state, PARK_SEM_HAS_PARKED);
    park_sem_post_many(&sem, 5);
    join_all();
    cr_assert_eq(sem.state, 2);
    park_sem_post_many(&sem, PARK_SEM_MAX - 2);
    cr_assert_eq(sem.state, PARK_SEM_MAX);
}

static park_rwmutex rw;

static void write_once(UNUSED void *arg)
{
    park_rwmutex_lock(&rw);
    REQUIRE(!park_rwmutex_tryrlock_recursive(&rw));
    park_rwmutex_unlock(&rw);
}

static void read_again_past_a_writer(void)
{
    park_rwmutex_rlock(&rw);
    struct worker *writer = SPAWN_PARKED(write_once, NULL);
    REQUIRE(!park_rwmutex_tryrlock(&rw));
    park_rwmutex_rlock_recursive(&rw);
    REQUIRE(park_rwmutex_tryrlock_recursive(&rw));
    for (int i = 0; i < 3; i++) {
        REQUIRE(!PEEK(writer->finished));
        park_rwmutex_runlock(&rw);
    }
    join(writer);
    REQUIRE_EQ(rw.state, 0);
}

Test(porting, a_recursive_read_lock_passes_a_parked_writer)
{
    read_again_past_a_writer();
    make_biased(&rw);
    read_again_past_a_writer();
}
