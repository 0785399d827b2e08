/* park_mutex under contention. */
#include "all.h"
#include "guard.h"

#include <park/mutex.h>

struct contended {
    park_mutex mutex;
    struct guard guard;
};

static void work_plain(void *state, struct worker *worker)
{
    struct contended *shared = state;
    while (worker_competes(worker)) {
        BLOCKING(worker, park_mutex_lock, &shared->mutex);
        guard_visit(&shared->guard, worker);
        park_mutex_unlock(&shared->mutex);
        worker_count(worker);
        if (worker_one_in(worker, 4))
            worker_pause(worker);
    }
}

/* A thread that gives up does not come back, so those behind it must not depend on it. */
static bool visit_somehow(struct contended *shared, struct worker *worker)
{
    bool locked = true;
    if (worker_wants_timed(worker))
        locked = TIMED(worker, park_mutex_lock_timed, &shared->mutex);
    else if (worker_one_in(worker, 4))
        locked = park_mutex_trylock(&shared->mutex);
    else
        BLOCKING(worker, park_mutex_lock, &shared->mutex);
    if (!locked)
        return false;
    if (!park_mutex_is_locked(&shared->mutex))
        worker_fail(worker, "park_mutex_is_locked is false for the thread that holds the mutex");
    guard_visit(&shared->guard, worker);
    worker_count(worker);
    return true;
}

static void work_timed(void *state, struct worker *worker)
{
    struct contended *shared = state;
    while (worker_competes(worker)) {
        if (!visit_somehow(shared, worker))
            continue;
        if (!worker_one_in(worker, 4))
            park_mutex_unlock(&shared->mutex);
        else if (!park_mutex_try_unlock(&shared->mutex))
            worker_fail(worker, "park_mutex_try_unlock found a held mutex unlocked");
    }
}

static void work_fair(void *state, struct worker *worker)
{
    struct contended *shared = state;
    bool always = worker->round->variant % 2 == 0;
    while (worker_competes(worker)) {
        if (!visit_somehow(shared, worker))
            continue;
        if (always || worker_one_in(worker, 2))
            park_mutex_unlock_fair(&shared->mutex);
        else
            park_mutex_unlock(&shared->mutex);
    }
}

static void check_contended(void *state, struct worker *worker)
{
    struct contended *shared = state;
    guard_check(&shared->guard, 1, worker);
    worker_expect(worker, "the mutex's state at rest", shared->mutex.state, 0);
}

const struct scenario mutex_scenario = {
    .name = "mutex",
    .summary = "lock and unlock",
    .state_size = sizeof(struct contended),
    .competitive = true,
    .work = work_plain,
    .check = check_contended,
};

const struct scenario mutex_timed_scenario = {
    .name = "mutex-timed",
    .summary = "timed, interruptible and try forms among plain waiters",
    .state_size = sizeof(struct contended),
    .competitive = true,
    .work = work_timed,
    .check = check_contended,
};

const struct scenario mutex_fair_scenario = {
    .name = "mutex-fair",
    .summary = "fair unlocks that hand over to waiters as they give up",
    .state_size = sizeof(struct contended),
    .competitive = true,
    .work = work_fair,
    .check = check_contended,
};
