#include "guard.h"

static void expect_empty(const struct guard *guard, struct worker *worker)
{
    unsigned occupant = guard->occupant;
    if (occupant != 0)
        worker_fail(worker, "race: thread %u got in while thread %u held the lock", worker->index,
                    occupant - 1);
}

void guard_enter(struct guard *guard, struct worker *worker)
{
    expect_empty(guard, worker);
    guard->occupant = worker->index + 1;
}

void guard_leave(struct guard *guard, struct worker *worker)
{
    if (guard->occupant != worker->index + 1)
        worker_fail(worker, "race: another thread got in while thread %u held the lock",
                    worker->index);
    guard->visits++;
    guard->occupant = 0;
    worker->tallies[TALLY_VISITS]++;
}

void guard_visit(struct guard *guard, struct worker *worker)
{
    guard_enter(guard, worker);
    worker_pause(worker);
    guard_leave(guard, worker);
}

unsigned guard_read(const struct guard *guard, struct worker *worker)
{
    unsigned visits = guard->visits;
    expect_empty(guard, worker);
    worker_pause(worker);
    if (guard->occupant != 0 || guard->visits != visits)
        worker_fail(worker, "race: a writer got in while thread %u was reading", worker->index);
    return visits;
}

void guard_check(const struct guard *guards, size_t count, struct worker *worker)
{
    u64 visits = 0;
    for (size_t i = 0; i < count; i++)
        visits += guards[i].visits;
    if (visits != worker->round->totals[TALLY_VISITS])
        worker_fail(worker, "race: the protected count is %llu after %llu increments", visits,
                    worker->round->totals[TALLY_VISITS]);
}
