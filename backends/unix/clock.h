/* The seam's times as POSIX wants them. */
#ifndef PARK_BACKENDS_UNIX_CLOCK_H
#define PARK_BACKENDS_UNIX_CLOCK_H

#include <stdint.h>
#include <time.h>

#define NS_PER_SECOND INT64_C(1000000000)

/* Cuts a time off at 68 years, which a 32-bit time_t can hold. A seam's wait may end early. */
static inline struct timespec to_timespec(int64_t ns)
{
    int64_t seconds = ns / NS_PER_SECOND;
    return (struct timespec){
        .tv_sec = (time_t)(seconds < INT32_MAX ? seconds : INT32_MAX),
        .tv_nsec = (long)(ns % NS_PER_SECOND),
    };
}

#endif
