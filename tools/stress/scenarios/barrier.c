/* park_barrier: nobody passes early, and each phase has exactly one serial thread. */
#include "all.h"

#include <park/barrier.h>

struct phases {
    park_barrier barrier;
    /* Two sets, because a thread may write for the next phase while others still read. */
    unsigned reached[2][MAX_THREADS];
    unsigned serial_threads[MAX_STEPS];
};

static void prepare(void *state, const struct round *round)
{
    struct phases *phases = state;
    park_barrier_init(&phases->barrier, round->threads);
}

static void work(void *state, struct worker *worker)
{
    struct phases *phases = state;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        unsigned *reached = phases->reached[step % 2];
        worker_pause(worker);
        reached[worker->index] = step + 1;

        worker_begin_wait(worker, "park_barrier_wait");
        if (park_barrier_wait(&phases->barrier))
            __atomic_add_fetch(&phases->serial_threads[step], 1, __ATOMIC_RELAXED);
        worker_end_wait(worker);

        for (unsigned i = 0; i < worker->round->threads; i++)
            worker_expect(worker, "another thread's phase after the barrier", reached[i], step + 1);
        worker_count(worker);
    }
}

static void check(void *state, struct worker *worker)
{
    struct phases *phases = state;
    for (unsigned step = 0; step < worker->round->steps; step++)
        worker_expect(worker, "the number of threads to which park_barrier_wait returned true",
                      phases->serial_threads[step], 1);
    worker_expect(worker, "the barrier's count at rest", phases->barrier.count,
                  worker->round->threads);
}

const struct scenario barrier_scenario = {
    .name = "barrier",
    .summary = "back-to-back phases, each with one serial thread",
    .state_size = sizeof(struct phases),
    .prepare = prepare,
    .work = work,
    .check = check,
};
