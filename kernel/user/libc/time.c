/* Clocks and sleeps. Without a Timer they fail with EPERM. */
#include "backend.h"
#include "clock.h"

#include <errno.h>
#include <sys/time.h>
#include <unistd.h>

static struct timespec to_timespec(int64_t ns)
{
    return (struct timespec){ns / NS_PER_SECOND, ns % NS_PER_SECOND};
}

static int check_clock(clockid_t clock)
{
    if (!is_clock(clock))
        return EINVAL;
    return authority(CAP_TYPE_TIMER) == CAP_NONE ? EPERM : 0;
}

int clock_gettime(clockid_t clock, struct timespec *now)
{
    int error = check_clock(clock);
    if (error == 0)
        *now = to_timespec(park_backend_now());
    return through_errno(error);
}

int clock_getres(clockid_t clock, struct timespec *resolution)
{
    int error = check_clock(clock);
    if (error == 0 && resolution)
        *resolution = to_timespec(1);
    return through_errno(error);
}

int timespec_get(struct timespec *now, int base)
{
    return base == TIME_UTC && clock_gettime(CLOCK_REALTIME, now) == 0 ? base : 0;
}

time_t time(time_t *now)
{
    struct timespec precise = {.tv_sec = -1};
    clock_gettime(CLOCK_REALTIME, &precise);
    if (now)
        *now = precise.tv_sec;
    return precise.tv_sec;
}

int gettimeofday(struct timeval *restrict now, void *restrict zone)
{
    (void)zone;
    struct timespec precise;
    if (clock_gettime(CLOCK_REALTIME, &precise) != 0)
        return -1;
    *now = (struct timeval){precise.tv_sec, precise.tv_nsec / 1000};
    return 0;
}

double difftime(time_t end, time_t start)
{
    return (double)((long double)end - (long double)start);
}

clock_t clock(void)
{
    if (check_clock(CLOCK_MONOTONIC) != 0)
        return -1;
    return park_backend_now() / (NS_PER_SECOND / CLOCKS_PER_SEC);
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *span, struct timespec *left)
{
    if (!is_clock(clock) || !is_normalised(span) || span->tv_sec < 0)
        return EINVAL;
    int64_t start = park_backend_now();
    int64_t ns = to_nanoseconds(span) - (flags & TIMER_ABSTIME ? start : 0);
    int64_t result =
        cap_invoke_value(authority(CAP_TYPE_TIMER), CAP_TIMER_SLEEP, ns > 0 ? (uint64_t)ns : 0);
    if (result != CAP_ERR_INTERRUPTED)
        return result < 0 ? EPERM : 0;
    int64_t slept = park_backend_now() - start;
    if (left && !(flags & TIMER_ABSTIME))
        *left = to_timespec(ns > slept ? ns - slept : 0);
    return EINTR;
}

int nanosleep(const struct timespec *span, struct timespec *left)
{
    return through_errno(clock_nanosleep(CLOCK_MONOTONIC, 0, span, left));
}

unsigned sleep(unsigned seconds)
{
    struct timespec left = {.tv_sec = seconds};
    return nanosleep(&left, &left) == 0 ? 0 : (unsigned)left.tv_sec;
}

int usleep(useconds_t microseconds)
{
    struct timespec span = to_timespec(microseconds * INT64_C(1000));
    return nanosleep(&span, NULL);
}
