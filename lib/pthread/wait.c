#include "wait.h"

#include "backend.h"
#include "spin.h"
#include "unix/clock.h"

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
