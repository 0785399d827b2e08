#include "bench.h"

#include <stdlib.h>

static park_poll count_poll(park_task *task, void *polls)
{
    (void)task;
    ++*(uint64_t *)polls;
    return PARK_TASK_PENDING;
}

park_waker *spawn_counters(park_loop *loop, const struct trial *trial, uint64_t *polls)
{
    park_waker *wakers = allocate(trial->woken, sizeof *wakers);
    unsigned stride = trial->tasks / trial->woken;
    for (unsigned i = 0; i < trial->tasks; i++)
        require(park_loop_spawn(loop, count_poll, NULL, polls, &wakers[i / stride]) == 0, "spawn");
    require(park_loop_run_once(loop, park_deadline_in(0)) >= (int)trial->tasks, "the first polls");
    *polls = 0;

    unsigned seed = 1;
    for (unsigned i = 1; trial->shuffled && i < trial->woken; i++) {
        unsigned other = (unsigned)rand_r(&seed) % (i + 1);
        park_waker moved = wakers[i];
        wakers[i] = wakers[other];
        wakers[other] = moved;
    }
    return wakers;
}

static void wake_all(park_loop *direct, const park_waker *wakers, unsigned count)
{
    for (unsigned i = 0; direct && i < count; i++)
        park_loop_wake(direct, wakers[i]);
    for (unsigned i = 0; !direct && i < count; i++)
        park_waker_wake(wakers[i]);
}

/* Every wake finds its task idle, so none is the cheaper one that coalesces. */
static double measure(const struct trial *trial, bool with_polls)
{
    uint64_t polls;
    uint64_t wakes = 0;
    park_loop *loop = create_loop(trial->peer);
    park_waker *wakers = spawn_counters(loop, trial, &polls);
    int64_t waking = 0;
    int64_t began = park_now();
    int64_t now = began;
    do {
        wake_all(trial->direct ? loop : NULL, wakers, trial->woken);
        waking += park_now() - now;
        wakes += trial->woken;
        park_loop_run_once(loop, PARK_FOREVER);
        now = park_now();
    } while (now - began < trial->ns);
    require(polls == wakes, "one poll for each wake");
    park_loop_destroy(loop);
    free(wakers);
    return (double)(with_polls ? now - began : waking) / (double)wakes;
}

double local_wake(const struct trial *trial)
{
    return measure(trial, false);
}

double local_wake_and_poll(const struct trial *trial)
{
    return measure(trial, true);
}
