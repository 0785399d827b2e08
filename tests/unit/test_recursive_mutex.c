#include "unit.h"

TestSuite(recursive_mutex, .init = harness_start);

static park_recursive_mutex mutex;

static void be_refused(UNUSED void *arg)
{
    REQUIRE(!park_recursive_mutex_is_held(&mutex));
    REQUIRE(!park_recursive_mutex_trylock(&mutex));
    REQUIRE_EQ(park_recursive_mutex_lock_timed(&mutex, NO_WAIT, 0), PARK_TIMEOUT);
    REQUIRE(!park_recursive_mutex_try_unlock(&mutex));
}

static void take_and_release(UNUSED void *arg)
{
    park_recursive_mutex_lock(&mutex);
    REQUIRE(park_recursive_mutex_is_held(&mutex));
    park_recursive_mutex_unlock(&mutex);
}

Test(recursive_mutex, starts_held_by_nobody)
{
    cr_assert_not(park_recursive_mutex_is_held(&mutex));
    cr_assert_not(park_recursive_mutex_try_unlock(&mutex));
    cr_assert(park_recursive_mutex_trylock(&mutex));
    cr_assert(park_recursive_mutex_is_held(&mutex));
}

Test(recursive_mutex, every_form_of_lock_reenters_and_needs_its_own_unlock)
{
    enum {
        DEPTH = 300
    };
    for (int depth = 0; depth < DEPTH; depth += 3) {
        cr_assert_eq(park_recursive_mutex_lock_timed(&mutex, NO_WAIT, 0), PARK_OK);
        cr_assert(park_recursive_mutex_trylock(&mutex));
        park_recursive_mutex_lock(&mutex);
    }
    struct worker *rival = SPAWN_PARKED(take_and_release, NULL);
    for (int depth = DEPTH; depth > 1; depth--)
        park_recursive_mutex_unlock(&mutex);
    join(SPAWN(be_refused, NULL));
    cr_assert_not(PEEK(rival->finished));
    cr_assert(park_recursive_mutex_try_unlock(&mutex));
    cr_assert_not(park_recursive_mutex_is_held(&mutex));
    join(rival);
}

Test(recursive_mutex, another_thread_can_neither_take_nor_release_it)
{
    park_recursive_mutex_lock(&mutex);
    join(SPAWN(be_refused, NULL));
    cr_assert(park_recursive_mutex_is_held(&mutex));
    park_recursive_mutex_unlock(&mutex);
    join(SPAWN(take_and_release, NULL));
}

static pthread_t dead_owner;

static void exit_holding_it(UNUSED void *arg)
{
    dead_owner = pthread_self();
    park_recursive_mutex_lock(&mutex);
}

static void succeed_the_dead_owner(UNUSED void *arg)
{
    REQUIRE(pthread_equal(pthread_self(), dead_owner));
    be_refused(NULL);
}

Test(recursive_mutex, a_new_thread_on_a_dead_owners_stack_is_not_the_owner)
{
    static _Alignas(4096) char stack[OWN_STACK_SIZE];
    join(spawn_named("exit_holding_it", exit_holding_it, NULL, stack, sizeof stack));
    join(spawn_named("succeed_the_dead_owner", succeed_the_dead_owner, NULL, stack, sizeof stack));
    be_refused(NULL);
}
