/* With one source, park_wait_any is also among the kinds of wait that other suites go through. */
#include "unit.h"

TestSuite(wait_any, .init = harness_start);

enum {
    EVENT,
    SEM,
    NOTIFICATION,
    MUTEX,
    GROUP,
    SOURCES
};

static struct objects {
    park_event event;
    park_sem sem;
    park_notification notification;
    park_mutex mutex;
    park_group group;
} all;

static const park_source sources[SOURCES] = {
    {PARK_SOURCE_EVENT, &all.event},
    {PARK_SOURCE_SEM, &all.sem},
    {PARK_SOURCE_NOTIFICATION, &all.notification},
    {PARK_SOURCE_MUTEX, &all.mutex},
    {PARK_SOURCE_GROUP, &all.group},
};

static void block_all(void)
{
    all = (struct objects){.group = PARK_GROUP_INIT(1)};
    park_mutex_lock(&all.mutex);
}

static void make_ready(size_t source)
{
    if (source == EVENT)
        park_event_notify(&all.event);
    else if (source == SEM)
        park_sem_post(&all.sem);
    else if (source == NOTIFICATION)
        park_notification_signal(&all.notification, 6);
    else if (source == MUTEX)
        park_mutex_unlock(&all.mutex);
    else
        park_group_done(&all.group);
}

static void wait_for_one(void *which)
{
    uint64_t bits = UINT64_MAX;
    REQUIRE_EQ(park_wait_any(sources, SOURCES, which, &bits, PARK_FOREVER, 0), PARK_OK);
    REQUIRE_EQ(bits, *(size_t *)which == NOTIFICATION ? 6 : 0);
}

static void start_waiting(size_t *which)
{
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    SPAWN(wait_for_one, which);
    AWAIT(park_stat(PARK_STAT_PARKS) >= parks + SOURCES);
}

static size_t takeable(void)
{
    return park_sem_value(&all.sem) + (all.notification.pending != 0) +
           !park_mutex_is_locked(&all.mutex);
}

Test(wait_any, each_kind_of_source_wakes_it)
{
    for (size_t source = 0; source < SOURCES; source++) {
        size_t which;
        block_all();
        start_waiting(&which);
        make_ready(source);
        join_all();
        cr_assert_eq(which, source);
        cr_assert(takeable() == 0 && all.sem.state == 0);
    }
}

Test(wait_any, of_several_that_wake_it_at_once_it_takes_one)
{
    for (int round = 0; round < 100; round++) {
        size_t which;
        block_all();
        start_waiting(&which);
        for (size_t i = 0, first = random_below(3); i < 3; i++)
            make_ready(SEM + (first + i) % 3);
        join_all();
        cr_assert_eq(takeable(), 2);
        cr_assert(!park_async_try(sources[which], NULL));
    }
}

Test(wait_any, a_timeout_takes_nothing_and_stores_the_count)
{
    size_t which;
    uint64_t bits = 1;
    park_deadline deadline = SOON;
    block_all();
    cr_assert_eq(park_wait_any(sources, SOURCES, &which, &bits, deadline, 0), PARK_TIMEOUT);
    cr_assert(park_now() >= deadline.ns && which == SOURCES && bits == 0);
    cr_assert(all.sem.state == 0 && all.event.state == 0);
    make_ready(SEM);
    cr_assert_eq(park_wait_any(sources, SOURCES, &which, NULL, NO_WAIT, 0), PARK_OK);
    cr_assert_eq(which, SEM);
}

Test(wait_any, sources_that_are_always_ready_starve_no_other)
{
    park_source ready[PARK_WAIT_ANY_MAX];
    park_event_notify(&all.event);
    for (size_t count = 1; count <= PARK_WAIT_ANY_MAX; count++) {
        size_t times[PARK_WAIT_ANY_MAX] = {0};
        size_t which;
        ready[count - 1] = sources[EVENT];
        for (size_t call = 0; call < 1000 * count; call++) {
            REQUIRE_EQ(park_wait_any(ready, count, &which, NULL, NO_WAIT, 0), PARK_OK);
            times[which]++;
        }
        for (size_t i = 0; i < count; i++)
            cr_assert(times[i] > 500);
    }
}

Test(wait_any, each_permit_wakes_one_of_several_threads)
{
    size_t which[4];
    block_all();
    for (size_t i = 0; i < COUNT_OF(which); i++)
        start_waiting(&which[i]);
    park_sem_post_many(&all.sem, COUNT_OF(which));
    join_all();
    cr_assert_eq(all.sem.state, 0);
}
