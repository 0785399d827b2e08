/* An object may be freed the moment that its last user's call returns. */
#include "unit.h"

#include <string.h>
#include <sys/mman.h>

TestSuite(lifetime, .init = harness_start);

static const struct wait_kind *current;
static struct subject *subject;

static void map_subject(void)
{
    subject =
        mmap(NULL, sizeof *subject, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(subject != MAP_FAILED);
}

/* A late touch faults only if it comes after the unmapping. ThreadSanitizer reports it as a race
 * with the memset whenever it comes. */
static void unmap_subject(void)
{
    memset(subject, 0xff, sizeof *subject);
    REQUIRE_EQ(munmap(subject, sizeof *subject), 0);
}

static void map_and_block(void)
{
    map_subject();
    block(current, subject);
}

static void pause_at_random(void)
{
    if (random_below(2))
        sleep_for(random_below(100 * US));
    else
        spin_for(random_below(1U << random_below(14)));
}

static void release_or_unmap(int thread)
{
    if (thread == 0) {
        pause_at_random();
        current->release(subject);
        return;
    }
    if (current->wait_timed && random_below(2)) {
        while (pass_timed(current, subject, park_deadline_in(random_below(30 * US)), 0) != PARK_OK)
            continue;
    } else {
        pass(current, subject);
    }
    unmap_subject();
}

static void unmap_after_waiting(const struct wait_kind *kind)
{
    current = kind;
    run_rounds((struct rounds){2, 100, map_and_block, release_or_unmap, NULL});
}

Test(lifetime, the_last_waiter_may_unmap_the_object)
{
    for_each_wait(0, unmap_after_waiting);
}

/* On one CPU the woken thread often runs before its waker has returned. */
Test(lifetime, the_last_waiter_may_unmap_the_object_on_one_cpu)
{
    use_one_cpu();
    for_each_wait(0, unmap_after_waiting);
}

enum {
    USERS = 4
};
static int users_left;

static void map_for_all_users(void)
{
    map_and_block();
    users_left = USERS;
}

static void drop_reference(int thread)
{
    if (thread == 0)
        current->release(subject);
    current->wait(subject);
    bool last = --users_left == 0;
    pause_at_random();
    current->leave(subject);
    if (last)
        unmap_subject();
}

static void count_references(const struct wait_kind *kind)
{
    current = kind;
    run_rounds((struct rounds){USERS, 100, map_for_all_users, drop_reference, NULL});
}

Test(lifetime, a_lock_may_guard_the_reference_count_of_its_own_page)
{
    for_each_wait(EXCLUSIVE, count_references);
}

static void map_barrier(void)
{
    map_subject();
    park_barrier_init(&subject->barrier, USERS);
}

static void meet_and_unmap(int thread)
{
    park_barrier_wait(&subject->barrier);
    if (thread == 1)
        unmap_subject();
}

Test(lifetime, any_thread_may_unmap_a_barrier_while_the_others_are_waking)
{
    run_rounds((struct rounds){USERS, 300, map_barrier, meet_and_unmap, NULL});
}

static park_mutex guard;
static bool gone;

static void map_condition(void)
{
    map_subject();
    gone = false;
}

static void broadcast_and_unmap_or_wait(int thread)
{
    if (thread == 0)
        pause_at_random();
    park_mutex_lock(&guard);
    if (thread == 0) {
        gone = true;
        park_cond_broadcast(&subject->cond);
        unmap_subject();
    }
    while (!gone) {
        park_deadline deadline = thread == 1 ? park_deadline_in(20 * US) : PARK_FOREVER;
        park_cond_wait_timed(&subject->cond, &guard, deadline, 0);
    }
    park_mutex_unlock(&guard);
}

Test(lifetime, a_condition_may_be_unmapped_straight_after_a_broadcast)
{
    /* With two threads the only waiter is one that keeps timing out. */
    for (int threads = 2; threads <= USERS; threads++)
        run_rounds((struct rounds){threads, 200, map_condition, broadcast_and_unmap_or_wait, NULL});
}
