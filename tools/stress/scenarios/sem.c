/* park_sem, as a pool of permits and between producers and consumers. */
#include "all.h"
#include "guard.h"

#include <park/sem.h>

/* `unclaimed` rises before each post and falls after each wait, so it is negative only if a wait
 * took a permit that did not exist. */
struct permits {
    park_sem sem;
    int unclaimed;
    struct guard guard;
};

static void post(struct permits *permits)
{
    __atomic_add_fetch(&permits->unclaimed, 1, __ATOMIC_RELAXED);
    park_sem_post(&permits->sem);
}

static bool take(struct permits *permits, struct worker *worker)
{
    bool taken = true;
    if (worker_wants_timed(worker))
        taken = TIMED(worker, park_sem_wait_timed, &permits->sem);
    else if (worker_one_in(worker, 8))
        taken = park_sem_trywait(&permits->sem);
    else
        BLOCKING(worker, park_sem_wait, &permits->sem);
    if (!taken)
        return false;
    if (__atomic_sub_fetch(&permits->unclaimed, 1, __ATOMIC_RELAXED) < 0)
        worker_fail(worker, "race: thread %u took a permit that nobody posted", worker->index);
    worker_count(worker);
    return true;
}

static unsigned pool_size(const struct round *round)
{
    return 1 + round->variant % 3;
}

static void prepare_pool(void *state, const struct round *round)
{
    struct permits *permits = state;
    park_sem_init(&permits->sem, pool_size(round));
    permits->unclaimed = (int)pool_size(round);
}

static void work_pool(void *state, struct worker *worker)
{
    struct permits *permits = state;
    while (worker_competes(worker)) {
        if (!take(permits, worker))
            continue;
        if (pool_size(worker->round) == 1)
            guard_visit(&permits->guard, worker);
        else
            worker_pause(worker);
        post(permits);
    }
}

static void check_pool(void *state, struct worker *worker)
{
    struct permits *permits = state;
    guard_check(&permits->guard, 1, worker);
    worker_expect(worker, "the semaphore's state at rest", permits->sem.state,
                  pool_size(worker->round));
}

const struct scenario sem_pool_scenario = {
    .name = "sem-pool",
    .summary = "one to three permits shared by all threads",
    .state_size = sizeof(struct permits),
    .competitive = true,
    .prepare = prepare_pool,
    .work = work_pool,
    .check = check_pool,
};

/* Threads pair off, and one left over plays both parts. There are exactly as many posts as waits,
 * so a permit that lies unclaimed beside a sleeper is a hang. */
static void work_queue(void *state, struct worker *worker)
{
    bool produces = worker->index % 2 == 0;
    bool consumes = !produces || worker->index + 1 == worker->round->threads;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        if (produces) {
            worker_pause(worker);
            post(state);
            worker_count(worker);
        }
        while (consumes && !take(state, worker)) {
        }
    }
}

static void check_queue(void *state, struct worker *worker)
{
    struct permits *permits = state;
    worker_expect(worker, "the drained semaphore's state", permits->sem.state, 0);
}

const struct scenario sem_queue_scenario = {
    .name = "sem-queue",
    .summary = "producers and consumers, with exactly as many posts as waits",
    .state_size = sizeof(struct permits),
    .work = work_queue,
    .check = check_queue,
};
