/* One wait for a pthread object, and what POSIX asks of its sleep beyond what libpark does: to
 * follow the wall clock, and to be cancelled. */
#ifndef PRELOAD_WAIT_H
#define PRELOAD_WAIT_H

#include <park/wait.h>

#include <time.h>

/* When to give up. A null `time` is never, as it is to glibc. */
struct preload_timeout {
    clockid_t clock;
    const struct timespec *time;
};

#define NO_TIMEOUT ((struct preload_timeout){CLOCK_REALTIME, NULL})

static inline bool preload_clock_is_valid(clockid_t clock)
{
    return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}

static inline bool preload_timeout_is_valid(struct preload_timeout timeout)
{
    return !timeout.time || (preload_clock_is_valid(timeout.clock) && timeout.time->tv_nsec >= 0 &&
                             timeout.time->tv_nsec < 1000000000);
}

struct preload_wait {
    /* For the libpark call that waits. Any result but PARK_OK is then a timeout. */
    park_deadline deadline;
    park_flags flags;

    int64_t wall_deadline; /* of CLOCK_REALTIME, or PARK_NEVER */
    bool cancellable;      /* false unless the caller sets it */
    struct preload_wait *outer;
};

/* The innermost wait of the calling thread, or null. */
extern PARK_THREAD_LOCAL struct preload_wait *preload_this_wait
    __attribute__((visibility("hidden")));

/* `timeout` must be valid. */
void preload_wait_begin(struct preload_wait *wait, struct preload_timeout timeout);
void preload_wait_end(struct preload_wait *wait);

/* A whole wait for `lock`. `acquire` returns false if the wait has timed out. Returns 0 or
 * ETIMEDOUT. A thread that is cancelled asynchronously leaves without the lock. */
int preload_wait_for_lock(void *lock, bool (*acquire)(void *lock, const struct preload_wait *wait),
                          void (*release)(void *lock), struct preload_timeout timeout);

/* Around a libpark call that queues the thread, and so must not be unwound. POSIX forbids
 * asynchronous cancellation there, but glibc's mutex survives it, and programs rely on that. */
int preload_defer_cancellation(void);
void preload_restore_cancellation(int type);

/* CLOCK_REALTIME in nanoseconds. */
int64_t preload_wall_now(void);

#endif
