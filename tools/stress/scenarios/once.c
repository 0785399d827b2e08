/* park_once: all threads race through a row of flags whose initialisers fail at first. */
#include "all.h"
#include "guard.h"

#include <park/once.h>

struct row {
    park_once flags[MAX_STEPS];
    struct guard guards[MAX_STEPS];
    unsigned successes[MAX_STEPS];
};

struct call {
    struct row *row;
    struct worker *worker;
    unsigned step;
    int result; /* of this caller's own run of the initialiser; 0 if it had none */
};

static int initialise(void *arg)
{
    struct call *call = arg;
    struct guard *guard = &call->row->guards[call->step];
    unsigned failures = (call->worker->round->variant + call->step) % 4;
    guard_visit(guard, call->worker);
    if (guard->visits <= failures)
        call->result = (int)call->worker->index + 1;
    else
        call->row->successes[call->step]++;
    return call->result;
}

static bool call_once(struct row *row, unsigned step, struct worker *worker)
{
    struct call call = {row, worker, step, 0};
    worker_begin_wait(worker, "park_once_call");
    int result = park_once_call(&row->flags[step], initialise, &call);
    worker_end_wait(worker);
    worker_expect(worker, "the result of park_once_call", (u64)result, (u64)call.result);
    if (result == 0)
        worker_expect(worker, "the number of successful initialisations", row->successes[step], 1);
    return result == 0;
}

static void work(void *state, struct worker *worker)
{
    for (unsigned step = 0; step < worker->round->steps; step++) {
        /* A caller that fails may walk away, and then a waiter has to take over. */
        while (!call_once(state, step, worker) && worker_one_in(worker, 2)) {
        }
        worker_count(worker);
    }
}

static void check(void *state, struct worker *worker)
{
    struct row *row = state;
    guard_check(row->guards, MAX_STEPS, worker);
    for (unsigned step = 0; step < worker->round->steps; step++)
        worker_expect(worker, "a once flag's state at rest", row->flags[step].state,
                      row->successes[step] != 0 ? PARK_ONCE_DONE : 0);
}

const struct scenario once_scenario = {
    .name = "once",
    .summary = "racing initialisers that fail, and are retried or abandoned",
    .state_size = sizeof(struct row),
    .work = work,
    .check = check,
};
