/* park_raw_mutex under contention. */
#include "all.h"
#include "guard.h"

#include <park/raw_mutex.h>

struct shared {
    park_raw_mutex raw;
    struct guard guard;
};

static void work(void *state, struct worker *worker)
{
    struct shared *shared = state;
    while (worker_competes(worker)) {
        if (!worker_one_in(worker, 8))
            BLOCKING(worker, park_raw_mutex_lock, &shared->raw);
        else if (!park_raw_mutex_trylock(&shared->raw))
            continue;
        guard_visit(&shared->guard, worker);
        park_raw_mutex_unlock(&shared->raw);
        worker_count(worker);
    }
}

static void check(void *state, struct worker *worker)
{
    struct shared *shared = state;
    guard_check(&shared->guard, 1, worker);
    worker_expect(worker, "the raw mutex's state at rest", shared->raw.state, 0);
}

const struct scenario raw_mutex_scenario = {
    .name = "raw-mutex",
    .summary = "lock, trylock and unlock",
    .state_size = sizeof(struct shared),
    .competitive = true,
    .work = work,
    .check = check,
};
