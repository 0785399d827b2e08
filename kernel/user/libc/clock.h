#ifndef CAPOS_LIBC_CLOCK_H
#define CAPOS_LIBC_CLOCK_H

#include "runtime/process.h"

#include <errno.h>
#include <time.h>

static inline int through_errno(int error)
{
    if (error == 0)
        return 0;
    errno = error;
    return -1;
}

static inline bool is_clock(clockid_t clock)
{
    return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}

static inline bool is_normalised(const struct timespec *time)
{
    return time->tv_nsec >= 0 && time->tv_nsec < NS_PER_SECOND;
}

/* Of a normalised time. It saturates at 0 and at INT64_MAX. */
static inline int64_t to_nanoseconds(const struct timespec *time)
{
    if (time->tv_sec < 0)
        return 0;
    if (time->tv_sec >= INT64_MAX / NS_PER_SECOND)
        return INT64_MAX;
    return time->tv_sec * NS_PER_SECOND + time->tv_nsec;
}

#endif
