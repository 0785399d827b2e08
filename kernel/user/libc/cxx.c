/* What libstdc++ needs of glibc for its threads, its errors and its static variables. */
#include "clock.h"
#include "foreign.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    FUTEX_WAIT = 0,
    FUTEX_WAKE = 1,
    FUTEX_WAIT_BITSET = 9, /* its time is absolute */
    FUTEX_OPERATION = 0x7f
};

char __libc_single_threaded;

int get_nprocs(void)
{
    return (int)sysconf(_SC_NPROCESSORS_ONLN);
}

char *gettext(const char *text)
{
    return (char *)text;
}

char *secure_getenv(const char *name)
{
    return getenv(name);
}

static uint64_t timeout_of(int operation, const struct timespec *time)
{
    if (!time)
        return CAP_FOREVER;
    struct timespec now = {0};
    if (operation == FUTEX_WAIT_BITSET)
        clock_gettime(CLOCK_MONOTONIC, &now);
    int64_t ns = to_nanoseconds(time) - to_nanoseconds(&now);
    return ns > 0 ? (uint64_t)ns : 0;
}

static long futex(const uint32_t *word, int operation, uint32_t value, const struct timespec *time)
{
    uint32_t space = authority(CAP_TYPE_PARK_SPACE);
    if (operation == FUTEX_WAKE) {
        int64_t woken = cap_futex(space, CAP_FUTEX_WAKE, word, value, 0);
        return woken < 0 ? through_errno(EINVAL) : woken;
    }
    if (operation != FUTEX_WAIT && operation != FUTEX_WAIT_BITSET)
        return through_errno(ENOSYS);
    switch (cap_futex(space, CAP_FUTEX_WAIT_TIMEOUT, word, value, timeout_of(operation, time))) {
    case CAP_PARK_WOKEN:
        return 0;
    case CAP_PARK_VALUE_MISMATCH:
        return through_errno(EAGAIN);
    case CAP_PARK_TIMED_OUT:
        return through_errno(ETIMEDOUT);
    case CAP_PARK_INTERRUPTED:
        return through_errno(EINTR);
    default:
        return through_errno(EINVAL);
    }
}

/* Of Linux's calls, only the futex's wait and wake. */
long syscall(long number, ...)
{
    if (number != SYS_futex)
        return through_errno(ENOSYS);
    va_list arguments;
    va_start(arguments, number);
    const uint32_t *word = va_arg(arguments, const uint32_t *);
    int operation = va_arg(arguments, int) & FUTEX_OPERATION;
    uint32_t value = va_arg(arguments, uint32_t);
    const struct timespec *time =
        operation == FUTEX_WAKE ? NULL : va_arg(arguments, const struct timespec *);
    va_end(arguments);
    return futex(word, operation, value, time);
}
