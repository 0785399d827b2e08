/* protocol/sleep.h on futex(2). */
#include "protocol/sleep.h"

#include "glibc.h"

#include "futex/futex.h"

#include <park/detail/runtime.h>

static enum preload_sleep_end end_of(long result, const uint32_t *word)
{
    switch (result) {
    case 0:
        return SLEEP_WOKEN;
    case -EAGAIN:
        return SLEEP_CHANGED;
    case -EINTR:
    case -ETIMEDOUT:
        return SLEEP_TIMED_OUT;
    default:
        park_misuse("futex", "the kernel refuses to let this thread sleep", word);
    }
}

static struct timespec read_clock(clockid_t clock)
{
    struct timespec now = {0, 0};
    GLIBC(clock_gettime)(clock, &now);
    return now;
}

static bool has_passed(struct preload_timeout timeout)
{
    struct timespec now = read_clock(timeout.clock);
    return now.tv_sec != timeout.time->tv_sec ? now.tv_sec > timeout.time->tv_sec
                                              : now.tv_nsec >= timeout.time->tv_nsec;
}

enum preload_sleep_end preload_sleep(const uint32_t *word, uint32_t expected, uint32_t roles,
                                     struct preload_timeout timeout)
{
    /* The kernel would refuse a negative time, and sleep for the timer slack on a recent one. */
    if (timeout.time && has_passed(timeout))
        return SLEEP_TIMED_OUT;
    int operation = FUTEX_WAIT_BITSET | FUTEX_PRIVATE;
    if (timeout.time && timeout.clock == CLOCK_REALTIME)
        operation |= FUTEX_CLOCK_REALTIME;
    long result = -EINTR;
    while (result == -EINTR)
        result = futex(word, operation, expected, timeout.time, (int)roles);
    return end_of(result, word);
}

enum preload_sleep_end preload_sleep_for(const uint32_t *word, uint32_t expected, int64_t ns)
{
    struct timespec span = to_timespec(ns);
    return end_of(futex(word, FUTEX_WAIT | FUTEX_PRIVATE, expected, &span, 0), word);
}

bool preload_wake(const uint32_t *word, uint32_t most, uint32_t roles)
{
    return futex(word, FUTEX_WAKE_BITSET | FUTEX_PRIVATE, most, NULL, (int)roles) > 0;
}

int64_t preload_now(void)
{
    struct timespec now = read_clock(CLOCK_MONOTONIC);
    return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}
