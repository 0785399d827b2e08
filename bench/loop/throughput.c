/* Each thread wakes its own share of the tasks, round and round. Only callbacks that ran count, so
 * a wake that coalesces earns nothing. */
#include "bench.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <uv.h>

enum {
    MAX_THREADS = 4
};

static struct {
    _Alignas(64) const struct trial *trial;
    park_waker *wakers;
    park_waker stopper;
    uv_async_t *handles; /* the last one stops the loop */
    atomic_bool stopped;
    atomic_uint next_share;
    _Alignas(64) uint64_t polls;
} run;

static void *wake_a_share(void *unused)
{
    const struct trial *trial = run.trial;
    unsigned share = trial->woken / trial->threads;
    unsigned first = atomic_fetch_add(&run.next_share, 1) * share;
    while (!atomic_load_explicit(&run.stopped, memory_order_relaxed)) {
        for (unsigned i = first; i < first + share; i++) {
            if (trial->peer == PEER_LIBUV)
                uv_async_send(&run.handles[i]);
            else
                park_waker_wake(run.wakers[i]);
        }
    }
    return unused;
}

static void *stop_later(void *unused)
{
    sleep_ns(run.trial->ns);
    if (run.trial->peer == PEER_LIBUV)
        uv_async_send(&run.handles[run.trial->tasks]);
    else
        park_waker_wake(run.stopper);
    return unused;
}

static double time_run(void (*run_loop)(void *loop), void *loop)
{
    pthread_t threads[MAX_THREADS + 1];
    unsigned count = 0;
    require(run.trial->threads <= MAX_THREADS, "the number of threads");
    run.polls = 0;
    run.stopped = false;
    run.next_share = 0;
    int64_t began = park_now();
    while (count < run.trial->threads)
        threads[count++] = start_thread(wake_a_share, NULL);
    threads[count++] = start_thread(stop_later, NULL);
    run_loop(loop);
    int64_t span = park_now() - began;
    run.stopped = true;
    while (count != 0)
        pthread_join(threads[--count], NULL);
    return (double)span / (double)run.polls;
}

static void run_ours(void *loop)
{
    require(park_loop_run(loop) > 0, "the run");
}

static double measure_ours(const struct trial *trial)
{
    park_loop *loop = create_loop(trial->peer);
    run.wakers = spawn_counters(loop, trial, &run.polls);
    run.stopper = park_loop_stopper(loop);
    double result = time_run(run_ours, loop);
    park_loop_destroy(loop);
    free(run.wakers);
    return result;
}

static void count_callback(uv_async_t *handle)
{
    (void)handle;
    run.polls++;
}

static void stop_libuv(uv_async_t *handle)
{
    uv_stop(handle->loop);
}

static void run_libuv(void *loop)
{
    uv_run(loop, UV_RUN_DEFAULT);
}

static double measure_libuv(const struct trial *trial)
{
    uv_loop_t loop;
    require(uv_loop_init(&loop) == 0, "uv_loop_init");
    run.handles = allocate(trial->tasks + 1, sizeof *run.handles);
    for (unsigned i = 0; i <= trial->tasks; i++)
        require(
            !uv_async_init(&loop, &run.handles[i], i < trial->tasks ? count_callback : stop_libuv),
            "uv_async_init");
    double result = time_run(run_libuv, &loop);
    for (unsigned i = 0; i <= trial->tasks; i++)
        uv_close((uv_handle_t *)&run.handles[i], NULL);
    run_libuv(&loop);
    require(uv_loop_close(&loop) == 0, "uv_loop_close");
    free(run.handles);
    return result;
}

double remote_wake_and_poll(const struct trial *trial)
{
    run.trial = trial;
    return trial->peer == PEER_LIBUV ? measure_libuv(trial) : measure_ours(trial);
}
