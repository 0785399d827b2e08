/* park_group: at each step every thread does its share, and then waits for all the others'. */
#include "all.h"

#include <park/group.h>

struct phases {
    park_group groups[MAX_STEPS];
    unsigned shares[2][MAX_THREADS]; /* a thread can be one step ahead of those that read its own */
};

static void prepare(void *state, const struct round *round)
{
    struct phases *phases = state;
    for (unsigned step = 0; step < round->steps; step++)
        park_group_add(&phases->groups[step], round->threads);
}

static void work(void *state, struct worker *worker)
{
    struct phases *phases = state;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        park_group *group = &phases->groups[step];
        unsigned *shares = phases->shares[step % 2];
        if (worker_one_in(worker, 4)) {
            park_group_add(group, 1);
            park_group_done(group);
        }
        worker_pause(worker);
        shares[worker->index] = step + 1;
        park_group_done(group);
        if (!worker_wants_timed(worker) || !TIMED(worker, park_group_wait_timed, group))
            BLOCKING(worker, park_group_wait, group);
        worker_expect(worker, "another thread's share of a finished group",
                      shares[worker_random(worker, worker->round->threads)], step + 1);
        worker_count(worker);
    }
}

static void check(void *state, struct worker *worker)
{
    const struct phases *phases = state;
    for (unsigned step = 0; step < worker->round->steps; step++)
        worker_expect(worker, "a group's state at rest", phases->groups[step].state, 0);
}

const struct scenario group_scenario = {
    .name = "group",
    .summary = "a chain of wait groups, each gathering a share from every thread",
    .state_size = sizeof(struct phases),
    .prepare = prepare,
    .work = work,
    .check = check,
};
