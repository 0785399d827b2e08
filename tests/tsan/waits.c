/* What a thread wrote before it woke another is ordered before what that one does next. */
#include "cases.h"

#include <stdlib.h>

static park_mutex mutexes[2];
static park_cond cond;
static park_event event;
static park_sem sem;
static park_notification notification;
static park_once once;
static uint8_t gate;

static park_status wait_at_gate(void)
{
    uint8_t closed = 0;
    return park_wait(&gate, &closed, 1, NULL, PARK_FOREVER, 0);
}

static int succeed(void *arg)
{
    (void)arg;
    return 0;
}

MESSAGE(event_found_set, false, park_event_notify(&event), CHECK(park_event_is_set(&event)))
MESSAGE(event_awaited, true, park_event_notify(&event), park_event_wait(&event))
MESSAGE(permit_found, false, park_sem_post(&sem), CHECK(park_sem_trywait(&sem)))
MESSAGE(permit_awaited, true, park_sem_post(&sem), park_sem_wait(&sem))
MESSAGE(bits_found, false, park_notification_signal(&notification, 4),
        CHECK(park_notification_poll(&notification) == 4))
MESSAGE(bits_awaited, true, park_notification_signal(&notification, 4),
        CHECK(park_notification_wait(&notification) == 4))
MESSAGE(once_found_done, false, park_once_call(&once, succeed, NULL),
        park_once_call(&once, succeed, NULL))
MESSAGE(unpark_one_awaited, true, CHECK(park_unpark_one(&gate, NULL, NULL)),
        CHECK(wait_at_gate() == PARK_OK))
MESSAGE(unpark_all_awaited, true, CHECK(park_unpark_all(&gate) == 1),
        CHECK(wait_at_gate() == PARK_OK))
MESSAGE(another_primitive_orders_nothing, false, park_event_notify(&event),
        CHECK(!park_sem_trywait(&sem)))

static int bump_until_awaited(void *result)
{
    pass_turn();
    await_parks(1);
    bump(&data);
    return *(int *)result;
}

static int once_result;

static void run_once_first(void)
{
    CHECK(park_once_call(&once, bump_until_awaited, &once_result) == once_result);
}

static void run_once_second(void)
{
    int success = 0;
    await_turn(1);
    CHECK(park_once_call(&once, bump_until_awaited, &success) == 0);
    CHECK(peek(&data) == (once_result == 0 ? 1 : 2));
}

static void once_awaited(void)
{
    run_pair(run_once_first, run_once_second);
}

static void once_retried_after_a_failure(void)
{
    once_result = -1;
    run_pair(run_once_first, run_once_second);
}

static park_barrier *barrier;
static long shares[3];

/* The last to arrive frees the barrier at once, before the others are likely to have run. */
static void meet_at_barrier(unsigned me)
{
    for (long round = 1; round <= 5; round++) {
        bump(&shares[me]);
        park_barrier_wait(barrier);
        CHECK(peek(&shares[0]) + peek(&shares[1]) + peek(&shares[2]) == 3 * round);
        if (park_barrier_wait(barrier) && round == 5)
            free(barrier);
    }
    bump(&shares[me]);
}

static void meet_as_second(void)
{
    meet_at_barrier(1);
}

static void meet_as_third(void)
{
    meet_at_barrier(2);
}

static void barrier_orders_rounds_and_is_freed(void)
{
    barrier = malloc(sizeof *barrier);
    CHECK(barrier);
    park_barrier_init(barrier, 3);
    pthread_t second = start(meet_as_second);
    pthread_t third = start(meet_as_third);
    meet_at_barrier(0);
    join(second);
    join(third);
}

static park_flags cond_flags;

static void wait_for_condition(void)
{
    park_mutex_lock(&mutexes[0]);
    bump(&data);
    while (peek(&data) != 2)
        CHECK(park_cond_wait_timed(&cond, &mutexes[0], PARK_FOREVER, cond_flags) == PARK_OK);
    park_mutex_unlock(&mutexes[0]);
}

/* The signal comes first, so that only the mutex orders the write before the waiter's read. */
static void change_condition(void)
{
    await_parks(1);
    park_mutex_lock(&mutexes[0]);
    park_cond_signal(&cond);
    bump(&data);
    park_mutex_unlock(&mutexes[0]);
}

static void cond_wait_releases_and_retakes_its_mutex(void)
{
    run_pair(wait_for_condition, change_condition);
}

static void detached_cond_wait_retakes_its_mutex(void)
{
    cond_flags = PARK_DETACH;
    run_pair(wait_for_condition, change_condition);
}

static void wait_for_condition_in_section(void)
{
    park_critical_section section;
    park_critical_section_begin(&section, &mutexes[0]);
    bump(&data);
    while (peek(&data) != 2)
        CHECK(park_cond_wait_timed(&cond, &mutexes[0], PARK_FOREVER, PARK_DETACH) == PARK_OK);
    park_critical_section_end(&section);
}

static void cond_waits_on_the_mutex_of_a_section(void)
{
    run_pair(wait_for_condition_in_section, change_condition);
}

static void cond_waits_in_sections_have_no_order(void)
{
    for (int i = 0; i < 4; i++) {
        park_critical_section sections[2];
        for (int depth = 0; depth < 2; depth++) {
            park_mutex *mutex = &mutexes[(i + depth) % 2];
            park_critical_section_begin(&sections[depth], mutex);
            park_deadline soon = park_deadline_in(100000);
            CHECK(park_cond_wait_timed(&cond, mutex, soon, i < 2 ? 0 : PARK_DETACH) ==
                  PARK_TIMEOUT);
        }
        park_critical_section_end(&sections[1]);
        park_critical_section_end(&sections[0]);
    }
}

/* Each ends up wanting the mutex that the other holds, so one must suspend its outer section. */
static void nest_sections(unsigned mine)
{
    park_critical_section outer;
    park_critical_section inner;
    park_critical_section_begin(&outer, &mutexes[mine]);
    bump(&shares[mine]);
    pass_turn();
    await_turn(2);
    park_critical_section_begin(&inner, &mutexes[!mine]);
    bump(&shares[!mine]);
    park_critical_section_end(&inner);
    bump(&shares[mine]);
    park_critical_section_end(&outer);
}

static void nest_sections_backwards(void)
{
    nest_sections(1);
}

static void sections_nest_in_opposite_orders(void)
{
    pthread_t thread = start(nest_sections_backwards);
    nest_sections(0);
    join(thread);
    CHECK(shares[0] == 3 && shares[1] == 3);
}

static void bump_directly(unsigned turn)
{
    await_turn(turn);
    for (int i = 0; i < 2; i++) {
        park_mutex_lock(&mutexes[i]);
        bump(&shares[i]);
        park_mutex_unlock(&mutexes[i]);
    }
    pass_turn();
}

static void bump_directly_between_sections(void)
{
    for (unsigned turn = 0; turn <= 6; turn += 2)
        bump_directly(turn);
}

static void bump_in_sections(void)
{
    park_critical_section section;
    await_turn(1);
    park_critical_section_begin(&section, &mutexes[0]);
    bump(&shares[0]);
    park_critical_section_end(&section);
    pass_turn();

    await_turn(3);
    park_critical_section_begin2(&section, &mutexes[1], &mutexes[0]);
    bump(&shares[0]);
    bump(&shares[1]);
    park_critical_section_suspend();
    pass_turn();

    await_turn(5);
    park_critical_section_resume();
    bump(&shares[0]);
    bump(&shares[1]);
    park_critical_section_end(&section);
    pass_turn();
}

static void mutex_serves_sections_and_direct_locks(void)
{
    run_pair(bump_in_sections, bump_directly_between_sections);
    CHECK(shares[0] == 7 && shares[1] == 6);
}

static bool count_and_park(void *arg)
{
    bump(&data);
    return arg != NULL;
}

static void count_and_answer(void *context, park_unparked unparked)
{
    (void)context;
    bump(&data);
    if (unparked.found)
        bump(unparked.arg);
}

static void park_with_callbacks(void)
{
    long answer = 0;
    CHECK(park_wait_if(&gate, count_and_park, NULL, PARK_FOREVER, 0) == PARK_AGAIN);
    pass_turn();
    await_turn(2);
    CHECK(park_wait_if(&gate, count_and_park, &answer, PARK_FOREVER, 0) == PARK_OK);
    CHECK(peek(&answer) == 1);
}

static void unpark_with_callbacks(void)
{
    await_turn(1);
    CHECK(!park_unpark_one(&gate, count_and_answer, NULL));
    pass_turn();
    await_parks(1);
    CHECK(park_unpark_one(&gate, count_and_answer, NULL));
}

static void lot_callbacks_share_plain_data(void)
{
    run_pair(park_with_callbacks, unpark_with_callbacks);
    CHECK(data == 4);
}

static void park_with_an_argument(void)
{
    uint8_t closed = 0;
    long answer = 0;
    bump(&answer);
    CHECK(park_wait(&gate, &closed, 1, &answer, PARK_FOREVER, 0) == PARK_OK);
    CHECK(peek(&answer) == 2);
}

static void answer_the_sleeper(void)
{
    await_parks(1);
    CHECK(park_unpark_one(&gate, count_and_answer, NULL));
}

static void lot_carries_an_argument_both_ways(void)
{
    run_pair(park_with_an_argument, answer_the_sleeper);
}

static void drop_global_lock(void *context)
{
    bump(context);
    park_mutex_unlock(&mutexes[0]);
}

static void take_global_lock(void *context)
{
    park_mutex_lock(&mutexes[0]);
    bump(context);
}

/* The hooks are set after the waiter has started, so only park_set_hooks publishes them. */
static void set_hooks_and_run_the_host(void)
{
    static park_hooks hooks;
    static long calls;
    await_turn(1);
    bump(&calls);
    hooks = (park_hooks){drop_global_lock, take_global_lock, &calls};
    park_set_hooks(&hooks);
    pass_turn();
    await_parks(1);
    park_mutex_lock(&mutexes[0]);
    CHECK(peek(&calls) == 2);
    park_event_notify(&event);
    bump(&data);
    park_mutex_unlock(&mutexes[0]);
}

static void wait_detached(void)
{
    park_mutex_lock(&mutexes[0]);
    pass_turn();
    await_turn(2);
    bump(&data);
    CHECK(park_event_wait_timed(&event, PARK_FOREVER, PARK_DETACH) == PARK_OK);
    CHECK(peek(&data) == 2);
    park_mutex_unlock(&mutexes[0]);
}

static void hooks_drop_and_retake_a_global_lock(void)
{
    run_pair(set_hooks_and_run_the_host, wait_detached);
}

/* One wait sleeps, and retakes the global lock under the mutex. The other is already due, and may
 * retake the mutex under the global lock, which it would drop if it had to wait. */
static void detached_cond_wait_has_no_order_with_the_global_lock(void)
{
    static long calls;
    static const park_hooks hooks = {drop_global_lock, take_global_lock, &calls};
    park_set_hooks(&hooks);
    park_mutex_lock(&mutexes[0]);
    CHECK(park_mutex_lock_timed(&mutexes[1], PARK_FOREVER, PARK_DETACH) == PARK_OK);
    while (peek(&calls) == 0)
        park_cond_wait_timed(&cond, &mutexes[1], park_deadline_in(1000000), PARK_DETACH);
    park_cond_wait_timed(&cond, &mutexes[1], park_deadline_in(0), PARK_DETACH);
}

const struct test_case wait_cases[] = {
    CASE(event_found_set, NOTHING, 0),
    CASE(event_awaited, NOTHING, 0),
    CASE(permit_found, NOTHING, 0),
    CASE(permit_awaited, NOTHING, 0),
    CASE(bits_found, NOTHING, 0),
    CASE(bits_awaited, NOTHING, 0),
    CASE(once_found_done, NOTHING, 0),
    CASE(once_awaited, NOTHING, 0),
    CASE(once_retried_after_a_failure, NOTHING, 0),
    CASE(barrier_orders_rounds_and_is_freed, NOTHING, 0),
    CASE(cond_wait_releases_and_retakes_its_mutex, NOTHING, 0),
    CASE(detached_cond_wait_retakes_its_mutex, NOTHING, 0),
    CASE(cond_waits_on_the_mutex_of_a_section, NOTHING, 0),
    CASE(cond_waits_in_sections_have_no_order, NOTHING, 0),
    CASE(sections_nest_in_opposite_orders, NOTHING, 0),
    CASE(mutex_serves_sections_and_direct_locks, NOTHING, 0),
    CASE(unpark_one_awaited, NOTHING, 0),
    CASE(unpark_all_awaited, NOTHING, 0),
    CASE(lot_callbacks_share_plain_data, NOTHING, 0),
    CASE(lot_carries_an_argument_both_ways, NOTHING, 0),
    CASE(hooks_drop_and_retake_a_global_lock, NOTHING, 0),
    CASE(detached_cond_wait_has_no_order_with_the_global_lock, NOTHING, 0),
    CASE(another_primitive_orders_nothing, RACE, 0),
    {NULL, NULL, NULL, 0},
};
