/* Sleeping and waking over futex(2). */
#define _GNU_SOURCE

#include "backend.h"
#include "unix/clock.h"

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

/* From <linux/futex.h>, which musl's toolchains lack. */
enum {
    FUTEX_WAKE_PRIVATE = 1 | 128,
    FUTEX_WAIT_BITSET_PRIVATE = 9 | 128, /* its timeout is a time of CLOCK_MONOTONIC */
    FUTEX_BITSET_MATCH_ANY = -1
};

/* What SYS_futex reads, whatever the size of the C library's time_t. */
struct futex_time {
    long seconds;
    long nanoseconds;
};

/* Returns the error, or 0. */
static int futex(const uint32_t *word, int operation, uint32_t value, const struct futex_time *time)
{
    int saved_errno = errno;
    long result = syscall(SYS_futex, word, operation, value, time, NULL, FUTEX_BITSET_MATCH_ANY);
    int error = result < 0 ? errno : 0;
    errno = saved_errno;
    return error;
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t deadline,
                       bool interruptible)
{
    static const char refused[] = "libpark: futex: the kernel refuses to let this thread sleep\n";
    struct timespec until = to_timespec(deadline);
    struct futex_time time = {(long)until.tv_sec, until.tv_nsec};
    /* After a handler with SA_RESTART, the kernel restarts only a wait that has no timeout. */
    bool timed = deadline != PARK_NEVER || interruptible;

    int error = futex(word, FUTEX_WAIT_BITSET_PRIVATE, expected, timed ? &time : NULL);
    if (error != 0 && error != EAGAIN && error != ETIMEDOUT && error != EINTR)
        park_backend_abort(refused, sizeof refused - 1);
    return error == EINTR;
}

void park_backend_wake(const uint32_t *word)
{
    futex(word, FUTEX_WAKE_PRIVATE, 1, NULL);
}

void park_backend_after_fork(void)
{
    /* The kernel keeps the sleepers, and gives a child none. */
}
