#include "common.h"

static park_recursive_mutex mutex;
static int entries;

static void reenter_and_leave(void)
{
    MODEL_ASSERT(park_recursive_mutex_trylock(&mutex));
    park_recursive_mutex_lock(&mutex);
    park_recursive_mutex_unlock(&mutex);
    park_recursive_mutex_unlock(&mutex);
    entries++;
    park_recursive_mutex_unlock(&mutex);
}

static void enter(void)
{
    park_recursive_mutex_lock(&mutex);
    reenter_and_leave();
    MODEL_ASSERT(!park_recursive_mutex_try_unlock(&mutex));
}

static void enter_in_time(void)
{
    park_deadline deadline = model_deadline();
    if (in_time(park_recursive_mutex_lock_timed(&mutex, deadline, 0), deadline))
        reenter_and_leave();
    MODEL_ASSERT(!park_recursive_mutex_is_held(&mutex));
}

static void try_to_enter(void)
{
    if (tried(park_recursive_mutex_trylock(&mutex)))
        reenter_and_leave();
}

MODEL_SCENARIO(recursive_mutex_mistakes_nobody_for_the_owner, .threads = {enter, enter},
               .bound = 4);

MODEL_SCENARIO(recursive_mutex_timeout_and_trylock_race_an_unlock,
               .threads = {enter, enter_in_time, try_to_enter}, .bound = 2,
               .outcomes = "ok timeout taken busy");

static void enter_and_free_if_last(void)
{
    park_recursive_mutex_lock(&mutex);
    bool last = ++entries == 2;
    park_recursive_mutex_unlock(&mutex);
    if (last)
        model_free(&mutex, sizeof mutex);
}

MODEL_SCENARIO(recursive_mutex_may_be_freed_by_its_last_user,
               .threads = {enter_and_free_if_last, enter_and_free_if_last}, .bound = 4);
