#include "exclusion.h"

static park_raw_mutex mutex;

static void acquire(void)
{
    park_raw_mutex_lock(&mutex);
}

static void release(void)
{
    park_raw_mutex_unlock(&mutex);
}

static void free_lock(void)
{
    model_free(&mutex, sizeof mutex);
}

EXCLUSION_SCENARIOS(raw_mutex);

static void try_to_enter(void)
{
    if (tried(park_raw_mutex_trylock(&mutex)))
        leave();
}

MODEL_SCENARIO(raw_mutex_trylock_races_a_wake, .setup = acquire,
               .threads = {release, enter_once, try_to_enter}, .bound = MODEL_EXHAUSTIVE,
               .outcomes = "taken busy");
