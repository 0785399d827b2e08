/* park_deadline: the deadlines, flags, results and hooks that every blocking call shares.
 *
 *     park_deadline soon = park_deadline_in(50000000);
 *     if (park_event_wait_timed(&done, soon, 0) == PARK_TIMEOUT)
 *         puts("not done after 50 ms");
 */
#ifndef PARK_WAIT_H
#define PARK_WAIT_H

#include <park/detail/compiler.h>

PARK_BEGIN_DECLS

/* The result of a timed call. */
typedef enum park_status {
    PARK_OK = 0,
    PARK_TIMEOUT = 1,     /* the deadline has passed */
    PARK_AGAIN = 2,       /* not yet: a wait's check failed, or a task's wait is pending */
    PARK_INTR = 3,        /* a signal ended a PARK_INTERRUPTIBLE wait */
    PARK_UNSUPPORTED = 4, /* only from <park/shared.h>: the backend cannot cross processes */
    PARK_STOPPED = 5      /* a stop token ended a PARK_STOPPABLE wait */
} park_status;

#if defined(__clang__) && !defined(__cplusplus) && !defined(PARK_NO_THREAD_SAFETY)
/* The same int. -Wthread-safety follows a comparison with a literal, but not with an enumerator. */
#define PARK_OK 0
#endif

/* A point on the monotonic clock. Setting the wall clock does not move it. A timed call that can
 * succeed at once does so even when its deadline has passed. */
typedef struct park_deadline {
    int64_t ns;
} park_deadline;

/* The deadline that is never due. */
#ifdef __cplusplus
#define PARK_FOREVER (park_deadline{INT64_MAX})
#else
#define PARK_FOREVER ((park_deadline){INT64_MAX})
#endif

/* The monotonic clock in nanoseconds: CLOCK_MONOTONIC where there is one. */
PARK_API int64_t park_now(void);

/* `ns` from now. Zero or less is already due, and a sum that overflows is PARK_FOREVER. */
PARK_API park_deadline park_deadline_in(int64_t ns);

/* The deadline for a time on any clock, which reads `now_seconds` and `now_nanoseconds` at present.
 * It saturates likewise. Aborts on nanoseconds that are not between 0 and 999999999. */
PARK_API park_deadline park_deadline_from(int64_t seconds, int64_t nanoseconds, int64_t now_seconds,
                                          int64_t now_nanoseconds);

/* The same for two values of struct timespec, each of which it evaluates twice. */
#define PARK_DEADLINE_FROM_TIMESPEC(when, now) \
    park_deadline_from((when).tv_sec, (when).tv_nsec, (now).tv_sec, (now).tv_nsec)

/* 0, or an OR of the values below. A call that has to wait aborts on any other bit. */
typedef unsigned park_flags;

/* Return PARK_INTR if a signal handler runs while the thread sleeps, with or without SA_RESTART.
 * As with sem_wait, a handler that runs just before the sleep goes unnoticed. */
#define PARK_INTERRUPTIBLE 1U

/* Before the first sleep, suspend the thread's critical sections and run the detach hook. Before
 * returning, resume the innermost section and run the attach hook.
 *
 * Those last two steps come after the wait has ended, so a call that returns PARK_OK already owns
 * its lock while it blocks in them. So if one thread waits for a lock with PARK_DETACH, any thread
 * that waits for it inside a section, or holding what the attach hook takes, must do so too. */
#define PARK_DETACH 2U

/* Return PARK_STOPPED once the thread's stop token has been requested: see <park/stop.h>. */
#define PARK_STOPPABLE 4U

/* How a host runtime, such as an interpreter, drops and retakes its global lock. Both run on the
 * waiting thread with no lock of the lot held, and may use libpark: a wait inside a hook runs no
 * hook. `detach` must not block, and `attach` must not lock what the call waited for, even if that
 * is recursive. Either may be null. */
typedef struct park_hooks {
    void (*detach)(void *context);
    void (*attach)(void *context);
    void *context;
} park_hooks;

/* Sets the hooks of the whole process, or removes them if null. The structure is not copied. A wait
 * that has detached attaches through the same one, so it must outlive those waits. */
PARK_API void park_set_hooks(const park_hooks *hooks);

PARK_END_DECLS

#endif
