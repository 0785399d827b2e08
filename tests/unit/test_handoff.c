/* A greedy thread cannot starve a waiter. */
#include "unit.h"

TestSuite(handoff, .init = harness_start);

static park_mutex mutex;
static park_sem sem;

static void keep_mutex(UNUSED void *arg)
{
    park_mutex_lock(&mutex);
}

static bool retake_mutex(void)
{
    park_mutex_unlock(&mutex);
    return park_mutex_trylock(&mutex);
}

static void keep_permit(UNUSED void *arg)
{
    park_sem_wait(&sem);
}

static bool retake_permit(void)
{
    park_sem_post(&sem);
    return park_sem_trywait(&sem);
}

/* The first release may only wake the waiter. Once it has lost that race and waited 1 ms, the next
 * must hand over. A waiter that wins the race, or is caught between two parks, shows nothing, so
 * callers ask again, and the watchdog reports a lock that never hands over in time. */
static bool is_handed_over(void (*keep)(void *), bool (*retake)(void))
{
    uint64_t handoffs = park_stat(PARK_STAT_HANDOFFS);
    struct worker *waiter = SPAWN_PARKED(keep, NULL);
    bool retaken = true;
    for (int release = 0; release < 2 && retaken; release++) {
        sleep_for(1100 * US);
        retaken = retake();
    }
    bool handed = park_stat(PARK_STAT_HANDOFFS) > handoffs;
    REQUIRE(!(handed && retaken));
    AWAIT(!retaken || !retake());
    join(waiter);
    note_wait("for a hand-off after 1 ms");
    return handed;
}

Test(handoff, a_mutex_goes_to_a_waiter_that_was_passed_over_for_1_ms)
{
    park_mutex_lock(&mutex);
    for (int i = 0; i < 3; i++)
        AWAIT(is_handed_over(keep_mutex, retake_mutex));
    park_mutex_unlock(&mutex);
    cr_assert_eq(mutex.state, 0);
}

Test(handoff, a_permit_goes_to_a_waiter_that_was_passed_over_for_1_ms)
{
    for (int i = 0; i < 3; i++)
        AWAIT(is_handed_over(keep_permit, retake_permit));
    cr_assert_eq(sem.state, 0);
}

static const struct wait_kind *current;
static struct subject subject;
static atomic_bool served;

/* It leaves the lock free only for the instant between two calls. */
static void hog(UNUSED void *arg)
{
    while (!PEEK(served)) {
        current->wait(&subject);
        sleep_for(100 * US);
        current->leave(&subject);
    }
}

static void get_past_hogs(const struct wait_kind *kind)
{
    current = kind;
    POKE(served, false);
    block(kind, &subject);
    SPAWN_PARKED(hog, NULL);
    SPAWN_PARKED(hog, NULL);
    kind->release(&subject);
    note_wait("a wait behind two greedy threads");
    for (int turn = 0; turn < 5; turn++) {
        sleep_for(200 * US);
        pass(kind, &subject);
    }
    POKE(served, true);
    join_all();
}

Test(handoff, a_polite_thread_gets_its_turns_among_greedy_ones)
{
    for_each_wait(EXCLUSIVE | FAIR, get_past_hogs);
}
