/* park_recursive_mutex: rivals stay out until the last of several unlocks. */
#include "all.h"
#include "guard.h"

#include <park/recursive_mutex.h>

enum {
    MAX_REENTRIES = 4
};

struct shared {
    park_recursive_mutex recursive;
    struct guard guard;
};

static bool lock_somehow(park_recursive_mutex *mutex, struct worker *worker)
{
    if (worker_one_in(worker, 8))
        return park_recursive_mutex_trylock(mutex);
    if (worker_wants_timed(worker))
        return TIMED(worker, park_recursive_mutex_lock_timed, mutex);
    BLOCKING(worker, park_recursive_mutex_lock, mutex);
    return true;
}

static void reenter(park_recursive_mutex *mutex, struct worker *worker)
{
    unsigned depth = 0;
    for (unsigned tries = worker_random(worker, MAX_REENTRIES + 1); tries > 0; tries--) {
        if (lock_somehow(mutex, worker))
            depth++;
        else
            worker_fail(worker, "the owner of a recursive mutex could not lock it again");
    }
    for (; depth > 0; depth--)
        park_recursive_mutex_unlock(mutex);
}

static void work(void *state, struct worker *worker)
{
    struct shared *shared = state;
    park_recursive_mutex *mutex = &shared->recursive;
    while (worker_competes(worker)) {
        if (park_recursive_mutex_is_held(mutex) || park_recursive_mutex_try_unlock(mutex))
            worker_fail(worker, "thread %u is taken for the owner, but is not", worker->index);
        if (!lock_somehow(mutex, worker))
            continue;
        guard_enter(&shared->guard, worker);
        reenter(mutex, worker);
        worker_pause(worker);
        guard_leave(&shared->guard, worker);
        if (!park_recursive_mutex_try_unlock(mutex))
            worker_fail(worker, "the owner of a recursive mutex could not unlock it");
        worker_count(worker);
    }
}

static void check(void *state, struct worker *worker)
{
    struct shared *shared = state;
    worker_expect(worker, "the inner mutex's state at rest", shared->recursive.mutex.state, 0);
    worker_expect(worker, "the recursion count at rest", shared->recursive.reentries, 0);
    worker_expect(worker, "the owner at rest", shared->recursive.owner, 0);
    guard_check(&shared->guard, 1, worker);
}

const struct scenario recursive_mutex_scenario = {
    .name = "recursive-mutex",
    .summary = "re-entry by every form, and unlocks by strangers",
    .state_size = sizeof(struct shared),
    .competitive = true,
    .work = work,
    .check = check,
};
