/* Waits for several things, groups, stop tokens, and functions that another thread may run. */
#include "cases.h"

#include <stdlib.h>

static park_event event;
static park_sem sem;
static park_group group = PARK_GROUP_INIT(1);
static park_stop token;
static park_mutex mutexes[2];
static park_rwmutex rw;

static size_t wait_for_event_or(park_source source)
{
    size_t which;
    park_source sources[] = {park_source_event(&event), source};
    CHECK(park_wait_any(sources, 2, &which, NULL, PARK_FOREVER, 0) == PARK_OK);
    return which;
}

static void wait_until_stopped(void)
{
    park_stop_use(&token);
    CHECK(park_sem_wait_timed(&sem, PARK_FOREVER, PARK_STOPPABLE) == PARK_STOPPED);
}

MESSAGE(any_found, 0, park_sem_post(&sem), CHECK(wait_for_event_or(park_source_sem(&sem)) == 1))
MESSAGE(any_awaited, 2, park_sem_post(&sem), CHECK(wait_for_event_or(park_source_sem(&sem)) == 1))
MESSAGE(any_awaits_a_group, 2, park_group_done(&group),
        CHECK(wait_for_event_or(park_source_group(&group)) == 1))
MESSAGE(group_found_done, 0, park_group_done(&group), park_group_wait(&group))
MESSAGE(group_awaited, 1, park_group_done(&group), park_group_wait(&group))
MESSAGE(stop_found, 0, park_stop_request(&token), CHECK(park_stop_is_requested(&token)))
MESSAGE(stop_awaited, 2, park_stop_request(&token), wait_until_stopped())
MESSAGE(permits_posted_together, 0, park_sem_post_many(&sem, 2), park_sem_wait(&sem))
MESSAGE(unfinished_group_orders_nothing, 0, (park_group_add(&group, 1), park_group_done(&group)),
        CHECK(park_group_wait_timed(&group, park_deadline_in(0), 0) == PARK_TIMEOUT))
MESSAGE(unheeded_stop_orders_nothing, 0, park_stop_request(&token),
        (park_stop_use(&token), park_sem_wait_timed(&sem, park_deadline_in(0), 0)))

static void hold_until_awaited(void)
{
    park_mutex_lock(&mutexes[0]);
    pass_turn();
    await_parks(2);
    bump(&data);
    park_mutex_unlock(&mutexes[0]);
}

static void lock_among_others(void)
{
    await_turn(1);
    CHECK(wait_for_event_or(park_source_mutex(&mutexes[0])) == 1);
    bump(&data);
    park_mutex_unlock(&mutexes[0]);
}

static void any_locks_a_mutex(void)
{
    run_pair(hold_until_awaited, lock_among_others);
}

static void mutex_from_any_counts_as_held(void)
{
    CHECK(wait_for_event_or(park_source_mutex(&mutexes[0])) == 1);
    park_mutex_lock(&mutexes[1]);
    park_mutex_unlock(&mutexes[0]);
    park_mutex_lock(&mutexes[0]);
}

static void read_again_under_a_mutex(void)
{
    park_rwmutex_rlock(&rw);
    park_mutex_lock(&mutexes[0]);
    park_rwmutex_rlock_recursive(&rw);
    CHECK(park_rwmutex_tryrlock_recursive(&rw));
    CHECK(peek(&data) == 0);
    park_rwmutex_runlock(&rw);
    park_rwmutex_runlock(&rw);
    park_mutex_unlock(&mutexes[0]);
    park_rwmutex_runlock(&rw);
    pass_turn();
}

static void write_under_both(void)
{
    await_turn(1);
    park_rwmutex_lock(&rw);
    bump(&data);
    park_mutex_lock(&mutexes[0]);
}

static void second_read_lock_has_no_order(void)
{
    run_pair(read_again_under_a_mutex, write_under_both);
}

static void add_one(void *own)
{
    bump(&data);
    bump(own);
}

/* Its own data passes to whichever thread runs the function, and back. */
static void run_and_look(void)
{
    long *own = calloc(1, sizeof *own);
    CHECK(own);
    park_mutex_run(&mutexes[0], add_one, own);
    CHECK(peek(own) == 1);
    free(own);
}

/* The first to get the mutex runs the functions of both. */
static void functions_are_combined(void)
{
    park_mutex_lock(&mutexes[0]);
    pthread_t threads[] = {start(run_and_look), start(run_and_look)};
    await_parks(2);
    bump(&data);
    park_mutex_unlock(&mutexes[0]);
    run_and_look();
    join(threads[0]);
    join(threads[1]);
    CHECK(peek(&data) == 4);
}

static void run_and_pass(void)
{
    run_and_look();
    pass_turn();
}

static void bump_without_the_mutex(void)
{
    await_turn(1);
    bump(&data);
}

static void function_races_with_unlocked_code(void)
{
    run_pair(run_and_pass, bump_without_the_mutex);
}

const struct test_case combined_cases[] = {
    CASE(any_found, NOTHING, 0),
    CASE(any_awaited, NOTHING, 0),
    CASE(any_awaits_a_group, NOTHING, 0),
    CASE(any_locks_a_mutex, NOTHING, 0),
    CASE(mutex_from_any_counts_as_held, INVERSION, 0),
    CASE(group_found_done, NOTHING, 0),
    CASE(group_awaited, NOTHING, 0),
    CASE(unfinished_group_orders_nothing, RACE, 0),
    CASE(stop_found, NOTHING, 0),
    CASE(stop_awaited, NOTHING, 0),
    CASE(unheeded_stop_orders_nothing, RACE, 0),
    CASE(permits_posted_together, NOTHING, 0),
    CASE(second_read_lock_has_no_order, NOTHING, 0),
    CASE(functions_are_combined, NOTHING, 0),
    CASE(function_races_with_unlocked_code, RACE, 0),
    {NULL, NULL, NULL, 0},
};
