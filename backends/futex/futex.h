/* futex(2), for private and for shared words. */
#ifndef PARK_BACKENDS_FUTEX_FUTEX_H
#define PARK_BACKENDS_FUTEX_FUTEX_H
#ifdef __linux__

#include "backend.h"
#include "unix/clock.h"

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

/* From <linux/futex.h>, which musl's toolchains lack. */
enum {
    FUTEX_WAKE = 1,
    FUTEX_WAIT_BITSET = 9, /* its timeout is a time of CLOCK_MONOTONIC */
    FUTEX_BITSET_MATCH_ANY = -1
};

enum futex_scope {
    FUTEX_SHARED = 0,
    FUTEX_PRIVATE = 128
};

/* What SYS_futex reads, whatever the size of the C library's time_t. */
struct futex_time {
    long seconds;
    long nanoseconds;
};

/* Returns the error, or 0. */
static inline int futex(const uint32_t *word, int operation, uint32_t value,
                        const struct futex_time *time)
{
    int saved_errno = errno;
    long result = syscall(SYS_futex, word, operation, value, time, NULL, FUTEX_BITSET_MATCH_ANY);
    int error = result < 0 ? errno : 0;
    errno = saved_errno;
    return error;
}

/* Sleeps as park_backend_wait does. Returns EINTR if a signal handler ended the sleep, EFAULT if
 * the word is in memory that has no shared key, and otherwise 0. */
static inline int futex_wait(const uint32_t *word, enum futex_scope scope, uint32_t expected,
                             int64_t deadline, bool interruptible)
{
    static const char refused[] = "libpark: futex: the kernel refuses to let this thread sleep\n";
    struct timespec until = to_timespec(deadline);
    struct futex_time time = {(long)until.tv_sec, until.tv_nsec};
    /* After a handler with SA_RESTART, the kernel restarts only a wait that has no timeout. */
    bool timed = deadline != PARK_NEVER || interruptible;

    int error = futex(word, FUTEX_WAIT_BITSET | (int)scope, expected, timed ? &time : NULL);
    if (error == EINTR || (error == EFAULT && scope == FUTEX_SHARED))
        return error;
    if (error != 0 && error != EAGAIN && error != ETIMEDOUT)
        park_backend_abort(refused, sizeof refused - 1);
    return 0;
}

static inline void futex_wake(const uint32_t *word, enum futex_scope scope, uint32_t most)
{
    futex(word, FUTEX_WAKE | (int)scope, most, NULL);
}

#endif
#endif
