/* park_rwmutex, with many writers and with few. */
#include "all.h"
#include "guard.h"

#include <park/rwmutex.h>

#define BIASED (~(UINTPTR_MAX >> 1))

enum {
    LOCKS = 2,
    BURST = 8
};

struct shared {
    park_rwmutex locks[LOCKS];
    struct guard guards[LOCKS];
};

static bool lock_for_reading(park_rwmutex *rw, struct worker *worker)
{
    if (worker_wants_timed(worker))
        return TIMED(worker, park_rwmutex_rlock_timed, rw);
    if (worker_one_in(worker, 8))
        return park_rwmutex_tryrlock(rw);
    BLOCKING(worker, park_rwmutex_rlock, rw);
    return true;
}

static bool lock_for_writing(park_rwmutex *rw, struct worker *worker)
{
    if (worker_wants_timed(worker))
        return TIMED(worker, park_rwmutex_lock_timed, rw);
    if (worker_one_in(worker, 8))
        return park_rwmutex_trylock(rw);
    BLOCKING(worker, park_rwmutex_lock, rw);
    return true;
}

static bool read_one(struct shared *shared, unsigned which, struct worker *worker)
{
    if (!lock_for_reading(&shared->locks[which], worker))
        return false;
    guard_read(&shared->guards[which], worker);
    if (worker_one_in(worker, 8)) {
        BLOCKING(worker, park_rwmutex_rlock_recursive, &shared->locks[which]);
        park_rwmutex_runlock(&shared->locks[which]);
        guard_read(&shared->guards[which], worker);
    }
    park_rwmutex_runlock(&shared->locks[which]);
    worker_count(worker);
    return true;
}

static void write_one(struct shared *shared, unsigned which, struct worker *worker)
{
    park_rwmutex *rw = &shared->locks[which];
    struct guard *guard = &shared->guards[which];
    if (!lock_for_writing(rw, worker))
        return;
    guard_visit(guard, worker);
    if (worker_one_in(worker, 4)) {
        unsigned written = guard->visits;
        park_rwmutex_downgrade(rw);
        if (guard_read(guard, worker) != written)
            worker_fail(worker, "race: a writer got in during park_rwmutex_downgrade");
        park_rwmutex_runlock(rw);
    } else {
        park_rwmutex_unlock(rw);
    }
    worker_count(worker);
}

static void work_mixed(void *state, struct worker *worker)
{
    /* From readers alone, who must never be refused, to writers alone. */
    unsigned writes_in_eight = worker->round->variant % 9;
    while (worker_competes(worker)) {
        if (worker_random(worker, 8) < writes_in_eight)
            write_one(state, 0, worker);
        else if (!read_one(state, 0, worker) && writes_in_eight == 0)
            worker_fail(worker, "a read lock was refused although there is no writer");
    }
}

/* Each of two biased locks takes a cell of the thread's slot. */
static void read_both(struct shared *shared, struct worker *worker)
{
    if (!lock_for_reading(&shared->locks[0], worker))
        return;
    unsigned visits = shared->guards[0].visits;
    read_one(shared, 1, worker);
    if (guard_read(&shared->guards[0], worker) != visits)
        worker_fail(worker, "race: a writer got into the outer of two read locks");
    park_rwmutex_runlock(&shared->locks[0]);
}

/* Phases of reading give a lock its bias, and the write after one takes it away. */
static void work_read_mostly(void *state, struct worker *worker)
{
    unsigned phase = 8U << (worker->round->variant % 8);
    while (worker_competes(worker)) {
        for (unsigned i = 0; i < BURST; i++) {
            if (worker_one_in(worker, phase))
                write_one(state, worker_one_in(worker, 8), worker);
            else if (worker_one_in(worker, 8))
                read_both(state, worker);
            else
                read_one(state, worker_one_in(worker, 8), worker);
        }
    }
}

static void check(void *state, struct worker *worker)
{
    struct shared *shared = state;
    guard_check(shared->guards, LOCKS, worker);
    for (park_rwmutex *rw = shared->locks; rw < shared->locks + LOCKS; rw++) {
        worker_expect(worker, "the rwmutex's state at rest, bias aside", rw->state & ~BIASED, 0);
        if (park_rwmutex_trylock(rw))
            park_rwmutex_unlock(rw);
        else
            worker_fail(worker, "park_rwmutex_trylock failed on a lock that nobody holds");
        worker_expect(worker, "the rwmutex's state after a write", rw->state, 0);
    }
}

const struct scenario rwmutex_scenario = {
    .name = "rwmutex",
    .summary = "readers and writers, with try and timed forms and downgrade",
    .state_size = sizeof(struct shared),
    .competitive = true,
    .work = work_mixed,
    .check = check,
};

const struct scenario rwmutex_read_scenario = {
    .name = "rwmutex-read",
    .summary = "read-mostly phases on two locks, broken by writers",
    .state_size = sizeof(struct shared),
    .competitive = true,
    .work = work_read_mostly,
    .check = check,
};
