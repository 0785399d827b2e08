/* park_cond, with signal alone and with broadcast alone. */
#include "all.h"
#include "guard.h"

#include <park/cond.h>
#include <park/raw_mutex.h>

/* A lock made of a flag. Each release signals once, so a lost or stolen signal is a hang. */
struct flag_lock {
    park_mutex mutex;
    park_cond released;
    bool taken;
    struct guard guard;
};

static bool take_flag(struct flag_lock *lock, struct worker *worker)
{
    bool patient = true;
    BLOCKING(worker, park_mutex_lock, &lock->mutex);
    while (patient && lock->taken) {
        if (worker_wants_timed(worker))
            patient = TIMED(worker, park_cond_wait_timed, &lock->released, &lock->mutex);
        else
            BLOCKING(worker, park_cond_wait, &lock->released, &lock->mutex);
        worker->tallies[TALLY_RECEIVED] += patient;
    }
    /* One that gave up leaves even if the flag is free: it cannot have consumed the signal. */
    if (patient)
        lock->taken = true;
    park_mutex_unlock(&lock->mutex);
    return patient;
}

static void release_flag(struct flag_lock *lock, struct worker *worker)
{
    bool signal_inside = worker_one_in(worker, 2);
    BLOCKING(worker, park_mutex_lock, &lock->mutex);
    lock->taken = false;
    if (signal_inside)
        park_cond_signal(&lock->released);
    park_mutex_unlock(&lock->mutex);
    if (!signal_inside)
        park_cond_signal(&lock->released);
    worker->tallies[TALLY_SENT]++;
}

static void work_signal(void *state, struct worker *worker)
{
    struct flag_lock *lock = state;
    while (worker_competes(worker)) {
        if (take_flag(lock, worker)) {
            guard_visit(&lock->guard, worker);
            release_flag(lock, worker);
            worker_count(worker);
        }
    }
}

static void check_signal(void *state, struct worker *worker)
{
    struct flag_lock *lock = state;
    const u64 *totals = worker->round->totals;
    if (totals[TALLY_RECEIVED] > totals[TALLY_SENT])
        worker_fail(worker, "%llu signals ended %llu waits", totals[TALLY_SENT],
                    totals[TALLY_RECEIVED]);
    guard_check(&lock->guard, 1, worker);
    worker_expect(worker, "the condition's state at rest", lock->released.has_parked, 0);
    worker_expect(worker, "the mutex's state at rest", lock->mutex.state, 0);
}

const struct scenario cond_signal_scenario = {
    .name = "cond-signal",
    .summary = "a lock made of a mutex, a flag and signal alone",
    .state_size = sizeof(struct flag_lock),
    .competitive = true,
    .work = work_signal,
    .check = check_signal,
};

/* Under a raw mutex, for the form of wait that takes any lock. */
struct stages {
    park_raw_mutex lock;
    park_cond advanced;
    struct guard stage; /* its visits are the number of steps that may be passed */
};

static void lock_raw(void *lock)
{
    park_raw_mutex_lock(lock);
}

static void unlock_raw(void *lock)
{
    park_raw_mutex_unlock(lock);
}

static void await_stage(struct stages *stages, unsigned step, struct worker *worker)
{
    for (unsigned stage = stages->stage.visits; stage <= step; stage = stages->stage.visits) {
        bool woken = TIMED(worker, park_cond_wait_with, &stages->advanced, unlock_raw, lock_raw,
                           &stages->lock);
        /* Each broadcast is made under the lock, together with its step. */
        if (woken && stages->stage.visits == stage)
            worker_fail(worker, "park_cond_wait_with returned PARK_OK without a broadcast");
    }
    guard_read(&stages->stage, worker);
}

static void work_broadcast(void *state, struct worker *worker)
{
    struct stages *stages = state;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        worker_pause(worker);
        BLOCKING(worker, park_raw_mutex_lock, &stages->lock);
        if (worker_leads(worker, step)) {
            guard_visit(&stages->stage, worker);
            park_cond_broadcast(&stages->advanced);
        } else {
            await_stage(stages, step, worker);
        }
        park_raw_mutex_unlock(&stages->lock);
        worker_count(worker);
    }
}

static void check_broadcast(void *state, struct worker *worker)
{
    struct stages *stages = state;
    guard_check(&stages->stage, 1, worker);
    worker_expect(worker, "the condition's state at rest", stages->advanced.has_parked, 0);
    worker_expect(worker, "the raw mutex's state at rest", stages->lock.state, 0);
}

const struct scenario cond_broadcast_scenario = {
    .name = "cond-broadcast",
    .summary = "broadcasts under another kind of lock, and no wake without one",
    .state_size = sizeof(struct stages),
    .work = work_broadcast,
    .check = check_broadcast,
};
