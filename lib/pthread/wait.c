#include "wait.h"

#include "backend.h"
#include "policy/spin.h"
#include "unix/clock.h"

#include <errno.h>
#include <pthread.h>

#define CANCEL_CHECK_NS INT64_C(100000000)

PARK_THREAD_LOCAL struct preload_wait *preload_this_wait;

static int64_t saturate(const struct timespec *time)
{
    if (time->tv_sec < 0)
        return 0;
    if (time->tv_sec >= PARK_NEVER / NS_PER_SECOND)
        return PARK_NEVER;
    return time->tv_sec * NS_PER_SECOND + time->tv_nsec;
}

int64_t preload_wall_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return saturate(&now);
}

static void set_deadline(struct preload_wait *wait, struct preload_timeout timeout)
{
    int64_t ns = saturate(timeout.time);
    if (timeout.clock == CLOCK_MONOTONIC || ns == PARK_NEVER) {
        wait->deadline.ns = ns;
    } else if (ns <= preload_wall_now()) {
        wait->deadline.ns = 0;
    } else {
        /* libpark knows only the monotonic clock. So the call gets a deadline that never comes, and
         * sleep.c interrupts it when the wall clock says so. */
        wait->deadline.ns = PARK_SPIN_NO_YIELD;
        wait->flags = PARK_INTERRUPTIBLE;
        wait->wall_deadline = ns;
    }
}

void preload_wait_begin(struct preload_wait *wait, struct preload_timeout timeout)
{
    *wait = (struct preload_wait){
        .deadline = PARK_FOREVER,
        .wall_deadline = PARK_NEVER,
        .outer = preload_this_wait,
    };
    if (timeout.time)
        set_deadline(wait, timeout);
    preload_this_wait = wait;
}

void preload_wait_end(struct preload_wait *wait)
{
    preload_this_wait = wait->outer;
}

int preload_defer_cancellation(void)
{
    int type;
    pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type);
    return type;
}

void preload_restore_cancellation(int type)
{
    if (type != PTHREAD_CANCEL_DEFERRED)
        pthread_setcanceltype(type, NULL);
}

int preload_wait_for_lock(void *lock, bool (*acquire)(void *lock, const struct preload_wait *wait),
                          void (*release)(void *lock), struct preload_timeout timeout)
{
    int type = preload_defer_cancellation();
    for (;;) {
        struct preload_wait wait;
        preload_wait_begin(&wait, timeout);
        /* A thread that wanted to be cancelled at once comes out of the queue now and then. */
        int64_t check =
            type == PTHREAD_CANCEL_DEFERRED ? PARK_NEVER : park_deadline_in(CANCEL_CHECK_NS).ns;
        bool cut_short = check < wait.deadline.ns;
        if (cut_short)
            wait.deadline.ns = check;
        bool locked = acquire(lock, &wait);
        preload_wait_end(&wait);
        if (locked)
            break;
        if (!cut_short || preload_wall_now() >= wait.wall_deadline) {
            preload_restore_cancellation(type);
            return ETIMEDOUT;
        }
        pthread_testcancel();
    }
    pthread_cleanup_push(release, lock);
    preload_restore_cancellation(type);
    pthread_cleanup_pop(0);
    return 0;
}
