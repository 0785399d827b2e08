/* One thread waits until the loop has long been asleep, reads the clock and wakes it. The callback
 * reads the clock again. Both are pinned, since the scheduler's choice between one CPU and two
 * would decide the result. */
#include "bench.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <uv.h>

enum {
    PAUSE_NS = 100000
};

static struct {
    const struct trial *trial;
    park_waker waker;
    uv_async_t handle;
    int eventfd;
    _Atomic int64_t sent_at; /* 0 once the callback has run */
    double *samples;
    size_t wanted;
    size_t count;
} run;

static void *send_wakes(void *unused)
{
    pin(run.trial->one_cpu ? 0 : 1);
    for (size_t i = 0; i < run.wanted; i++) {
        do
            sleep_ns(PAUSE_NS);
        while (atomic_load(&run.sent_at) != 0);
        atomic_store(&run.sent_at, park_now());
        if (run.trial->peer == PEER_EVENTFD)
            eventfd_write(run.eventfd, 1);
        else if (run.trial->peer == PEER_LIBUV)
            uv_async_send(&run.handle);
        else
            park_waker_wake(run.waker);
    }
    return unused;
}

/* Returns true after the last sample. */
static bool note_arrival(void)
{
    int64_t now = park_now();
    int64_t sent_at = atomic_exchange(&run.sent_at, 0);
    if (sent_at != 0)
        run.samples[run.count++] = (double)(now - sent_at);
    return run.count == run.wanted;
}

static park_poll arrive_in_task(park_task *task, void *arg)
{
    (void)arg;
    if (note_arrival())
        park_loop_stop(park_task_loop(task));
    return PARK_TASK_PENDING;
}

static void receive_in_ours(void)
{
    park_loop *loop = create_loop(run.trial->peer);
    require(park_loop_spawn(loop, arrive_in_task, NULL, NULL, &run.waker) == 0, "spawn");
    park_loop_run_once(loop, PARK_FOREVER);
    pthread_t sender = start_thread(send_wakes, NULL);
    require(park_loop_run(loop) > 0, "the run");
    pthread_join(sender, NULL);
    park_loop_destroy(loop);
}

static void arrive_in_libuv(uv_async_t *handle)
{
    if (note_arrival())
        uv_stop(handle->loop);
}

static void receive_in_libuv(void)
{
    uv_loop_t loop;
    require(uv_loop_init(&loop) == 0 && uv_async_init(&loop, &run.handle, arrive_in_libuv) == 0,
            "uv_async_init");
    pthread_t sender = start_thread(send_wakes, NULL);
    uv_run(&loop, UV_RUN_DEFAULT);
    pthread_join(sender, NULL);
    uv_close((uv_handle_t *)&run.handle, NULL);
    uv_run(&loop, UV_RUN_DEFAULT);
    require(uv_loop_close(&loop) == 0, "uv_loop_close");
}

static void receive_in_read(void)
{
    eventfd_t count;
    run.eventfd = eventfd(0, EFD_CLOEXEC);
    require(run.eventfd >= 0, "eventfd");
    pthread_t sender = start_thread(send_wakes, NULL);
    do
        require(eventfd_read(run.eventfd, &count) == 0, "eventfd_read");
    while (!note_arrival());
    pthread_join(sender, NULL);
    close(run.eventfd);
}

double wake_from_sleep(const struct trial *trial)
{
    run.trial = trial;
    run.count = 0;
    run.wanted = 1 + (size_t)(trial->ns / (2 * PAUSE_NS));
    run.samples = allocate(run.wanted, sizeof *run.samples);
    pin(0);
    if (trial->peer == PEER_EVENTFD)
        receive_in_read();
    else if (trial->peer == PEER_LIBUV)
        receive_in_libuv();
    else
        receive_in_ours();
    double result = median(run.samples, run.count);
    free(run.samples);
    return result;
}
