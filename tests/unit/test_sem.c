#include "unit.h"

TestSuite(sem, .init = harness_start);

static park_sem sem;

Test(sem, starts_empty_and_counts_posts)
{
    cr_assert_not(park_sem_trywait(&sem));
    for (uint32_t permits = 0; permits < 3; permits++) {
        cr_assert_eq(park_sem_value(&sem), permits);
        park_sem_post(&sem);
    }
    park_sem_wait(&sem);
    cr_assert(park_sem_trywait(&sem));
    cr_assert_eq(park_sem_wait_timed(&sem, NO_WAIT, 0), PARK_OK);
    cr_assert_not(park_sem_trywait(&sem));
}

Test(sem, holds_up_to_park_sem_max_permits)
{
    static park_sem full = PARK_SEM_INIT(PARK_SEM_MAX);
    cr_assert(park_sem_trywait(&full));
    cr_assert_eq(park_sem_value(&full), PARK_SEM_MAX - 1);
    park_sem_post(&full);
    cr_assert_eq(park_sem_value(&full), PARK_SEM_MAX);
    park_sem_init(&sem, PARK_SEM_MAX);
    cr_assert_eq(park_sem_value(&sem), PARK_SEM_MAX);
}

static atomic_int through;

static void take_permit(UNUSED void *arg)
{
    park_sem_wait(&sem);
    ADD(through, 1);
}

Test(sem, each_post_lets_one_waiter_through)
{
    for (int i = 0; i < 5; i++)
        SPAWN_PARKED(take_permit, NULL);
    for (int posts = 1; posts <= 5; posts++) {
        cr_assert_eq(park_sem_value(&sem), 0);
        park_sem_post(&sem);
        AWAIT(PEEK(through) >= posts);
        cr_assert_eq(PEEK(through), posts);
    }
    join_all();
    cr_assert_eq(sem.state, 0);
}

Test(sem, a_burst_of_posts_wakes_every_waiter_and_keeps_the_rest)
{
    for (int i = 0; i < 8; i++)
        SPAWN_PARKED(take_permit, NULL);
    for (int i = 0; i < 11; i++)
        park_sem_post(&sem);
    join_all();
    cr_assert_eq(sem.state, 3);
}

static atomic_int inside;

static void use_a_permit(UNUSED int thread)
{
    for (int turn = 0; turn < 2000; turn++) {
        if (!park_sem_trywait(&sem))
            park_sem_wait(&sem);
        REQUIRE(ADD(inside, 1) < 3);
        dawdle();
        ADD(inside, -1);
        park_sem_post(&sem);
    }
}

Test(sem, admits_no_more_threads_than_it_has_permits)
{
    park_sem_init(&sem, 3);
    run_together(8, use_a_permit);
    cr_assert_eq(sem.state, 3);
}

static void post_or_take(int thread)
{
    if (thread < 3) {
        spin_for(random_below(40 * US));
        park_sem_post(&sem);
    } else if (thread < 5) {
        take_permit(NULL);
    } else if (park_sem_wait_timed(&sem, park_deadline_in(random_below(50 * US)), 0) == PARK_OK) {
        ADD(through, 1);
    }
}

static void require_permits_conserved(void)
{
    REQUIRE_EQ(sem.state + atomic_exchange(&through, 0), 3);
    park_sem_init(&sem, 0);
}

Test(sem, racing_posts_and_timeouts_neither_lose_nor_invent_a_permit)
{
    run_rounds((struct rounds){6, 500, NULL, post_or_take, require_permits_conserved});
}
