/* park_mutex_run, mixed with plain locking. */
#include "all.h"
#include "guard.h"

#include <park/mutex.h>

struct combined {
    park_mutex mutex;
    struct guard guard;
};

struct job {
    struct combined *shared;
    struct worker *worker; /* its caller's, which is blocked meanwhile */
    unsigned runs;
};

/* It does not pause, since that acts on the thread that it is on. */
static void run_job(void *arg)
{
    struct job *job = arg;
    guard_enter(&job->shared->guard, job->worker);
    job->runs++;
    guard_leave(&job->shared->guard, job->worker);
}

static void work(void *state, struct worker *worker)
{
    struct combined *shared = state;
    while (worker_competes(worker)) {
        if (worker_one_in(worker, 4)) {
            BLOCKING(worker, park_mutex_lock, &shared->mutex);
            guard_visit(&shared->guard, worker);
            park_mutex_unlock(&shared->mutex);
        } else {
            struct job job = {shared, worker, 0};
            BLOCKING(worker, park_mutex_run, &shared->mutex, run_job, &job);
            worker_expect(worker, "the runs of a function", job.runs, 1);
        }
        worker_count(worker);
    }
}

static void check(void *state, struct worker *worker)
{
    struct combined *shared = state;
    guard_check(&shared->guard, 1, worker);
    worker_expect(worker, "the mutex's state at rest", shared->mutex.state, 0);
}

const struct scenario mutex_run_scenario = {
    .name = "mutex-run",
    .summary = "functions that another thread may run, among plain locks",
    .state_size = sizeof(struct combined),
    .competitive = true,
    .work = work,
    .check = check,
};
