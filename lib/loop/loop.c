/* A loop's own life: create, run, stop, fork and destroy. */
#include "state.h"
#include "system.h"

#include <errno.h>
#include <park/once.h>
#include <pthread.h>
#include <stdlib.h>

enum {
    DEFAULT_ENTRIES = 256,
    MAX_ENTRIES = 32768
};

/* The child shares the ring and the eventfd with its parent, and must leave both alone. */
static void after_fork(void)
{
    park_channels_after_fork();
    park_wakes_after_fork();
}

static int register_fork_handler(void *unused)
{
    (void)unused;
    return -pthread_atfork(NULL, NULL, after_fork);
}

static int open_channel(park_loop *loop)
{
    loop->ring.eventfd = park_system_eventfd();
    if (loop->ring.eventfd < 0)
        return loop->ring.eventfd;
    loop->channel = park_channel_open(loop->ring.eventfd, &loop->id);
    if (loop->channel)
        return 0;
    park_system_close(loop->ring.eventfd);
    return -EMFILE;
}

static int set_up(park_loop *loop, unsigned entries, unsigned flags)
{
    loop->ring.refusal = -EOPNOTSUPP;
    int error = open_channel(loop);
    if (error != 0)
        return error;
    if (!park_tasks_init(loop))
        return -ENOMEM;
    if (!(flags & PARK_LOOP_NO_URING))
        park_ring_init(&loop->ring, entries);
    /* A lack of descriptors passes, and must not leave a loop without I/O for good. */
    error = loop->ring.refusal;
    return (flags & PARK_LOOP_NEED_URING) || error == -EMFILE || error == -ENFILE ? error : 0;
}

static void free_loop(park_loop *loop)
{
    if (loop->channel)
        park_channel_close(loop->channel);
    if (loop->ring.refusal == 0 && (loop->quick_destroy || loop->forked))
        park_ring_exit(&loop->ring);
    else if (loop->ring.refusal == 0)
        park_ring_exit_and_wait(&loop->ring);
    park_io_free(loop);
    park_waits_free(loop);
    park_tasks_free(loop);
    free(loop);
}

int park_loop_create(park_loop **loop, unsigned entries, unsigned flags)
{
    static park_once fork_handler;
    *loop = NULL;
    unsigned uring = flags & ~(PARK_LOOP_NO_NAP | PARK_LOOP_QUICK_DESTROY);
    if (entries > MAX_ENTRIES ||
        (uring != 0 && uring != PARK_LOOP_NEED_URING && uring != PARK_LOOP_NO_URING))
        return -EINVAL;
    int error = park_once_call(&fork_handler, register_fork_handler, NULL);
    if (error != 0)
        return error;
    park_loop *created = calloc(1, sizeof *created);
    if (!created)
        return -ENOMEM;
    error = set_up(created, entries == 0 ? DEFAULT_ENTRIES : entries, flags);
    if (error != 0) {
        free_loop(created);
        return error;
    }
    created->may_nap = !(flags & PARK_LOOP_NO_NAP);
    created->quick_destroy = flags & PARK_LOOP_QUICK_DESTROY;
    created->owner = park_thread_id();
    park_wakes_attach(created);
    *loop = created;
    return 0;
}

static void enter(const char *function, park_loop *loop)
{
    park_require_owner(function, loop);
    if (loop->busy)
        park_misuse(function, "the call comes from one of the loop's own callbacks", loop);
    loop->busy = true;
}

/* Closing a ring cancels in the background, so it does not say when a buffer is safe to free. */
static void finish_io(park_loop *loop)
{
    int error = 0;
    while (error == 0 && loop->in_flight != 0)
        error = park_io_turn(loop, PARK_NO_TIMER);
    if (error == 0 && loop->ring.armed)
        park_system_signal(loop->ring.eventfd);
    while (error == 0 && loop->ring.armed)
        error = park_io_turn(loop, PARK_NO_TIMER);
    if (error != 0 && (loop->in_flight != 0 || loop->ring.armed))
        park_misuse("park_loop_destroy", "the ring fails while the kernel holds buffers", loop);
}

void park_loop_destroy(park_loop *loop)
{
    if (!loop)
        return;
    enter(__func__, loop);
    loop->closing = true;
    park_tasks_end_all(loop);
    if (!loop->forked)
        finish_io(loop);
    park_tasks_drop_all(loop);
    park_wakes_detach(loop);
    free_loop(loop);
}

static void expire(park_loop *loop, struct park_timers *timers, int64_t now)
{
    while (park_timers_next(timers) <= now)
        park_wake_index(loop, park_timers_pop(timers), PARK_WAKE_TIMER);
}

static void expire_timers(park_loop *loop)
{
    if (loop->timers.count != 0)
        expire(loop, &loop->timers, park_now());
    if (loop->backstops.count != 0)
        expire(loop, &loop->backstops, loop->steady.now);
}

/* Returns how long the sleep may last. Unless it is a nap, the channel has been told of it. */
static int64_t plan_sleep(park_loop *loop, int64_t deadline)
{
    int64_t span = PARK_NO_TIMER;
    if (park_count_ready(loop) != 0 || loop->stopping)
        return PARK_NO_SLEEP;
    if (park_timers_next(&loop->timers) < deadline)
        deadline = park_timers_next(&loop->timers);
    if (deadline != PARK_NO_TIMER) {
        int64_t now = park_now();
        if (deadline <= now)
            return PARK_NO_SLEEP;
        if (__builtin_sub_overflow(deadline, now, &span))
            span = PARK_NO_TIMER;
    }
    if (loop->may_nap && park_flood_window_ends(&loop->flood) &&
        park_flood_should_nap(&loop->flood, park_now()))
        return span < PARK_FLOOD_NAP_NS ? span : PARK_FLOOD_NAP_NS;
    return park_channel_announce_sleep(loop->channel) ? span : PARK_NO_SLEEP;
}

static int iterate(park_loop *loop, int64_t deadline)
{
    int error = park_io_turn(loop, plan_sleep(loop, deadline));
    park_receive_wakes(loop);
    expire_timers(loop);
    if (error == 0)
        park_tasks_poll_ready(loop);
    return error;
}

/* What the last polls have submitted must not wait for the next run. */
static int leave(park_loop *loop, int error)
{
    if (loop->forked)
        error = -ECHILD;
    else if (error == 0)
        error = park_io_turn(loop, PARK_NO_SLEEP);
    loop->stopping = false;
    loop->busy = false;
    return error != 0 ? error : (int)loop->tasks;
}

int park_loop_run(park_loop *loop)
{
    int error = 0;
    enter(__func__, loop);
    while (error == 0 && loop->tasks != 0 && !loop->forked) {
        error = iterate(loop, PARK_NO_TIMER);
        if (loop->stopping)
            break;
    }
    park_waits_suspend(loop);
    return leave(loop, error);
}

int park_loop_run_once(park_loop *loop, park_deadline deadline)
{
    enter(__func__, loop);
    return leave(loop, loop->tasks != 0 && !loop->forked ? iterate(loop, deadline.ns) : 0);
}

void park_loop_stop(park_loop *loop)
{
    park_require_owner(__func__, loop);
    loop->stopping = true;
}

struct io_uring *park_loop_ring(park_loop *loop, int *error)
{
    park_require_owner(__func__, loop);
    int refusal = loop->forked ? -ECHILD : loop->ring.refusal;
    if (error)
        *error = refusal;
    return refusal == 0 ? &loop->ring.uring : NULL;
}
