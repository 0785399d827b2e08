/* futex(2), for private and for shared words. */
#ifndef PARK_BACKENDS_FUTEX_FUTEX_H
#define PARK_BACKENDS_FUTEX_FUTEX_H
#ifdef __linux__

#include "backend.h"
#include "unix/clock.h"
#include "unix/linux.h"

/* From <linux/futex.h>, which musl's toolchains lack. */
enum {
    FUTEX_WAIT = 0, /* its timeout is relative, so no wrapper of the clock can upset it */
    FUTEX_WAKE = 1,
    FUTEX_WAIT_BITSET = 9, /* its timeout is a time of CLOCK_MONOTONIC, or of the clock below */
    FUTEX_WAKE_BITSET = 10,
    FUTEX_CLOCK_REALTIME = 256
};

enum futex_scope {
    FUTEX_SHARED = 0,
    FUTEX_PRIVATE = 128
};

/* Returns the result, or minus the error. `time` may be null. */
static inline long futex(const uint32_t *word, int operation, uint32_t value,
                         const struct timespec *time, int bitset)
{
    long result = -ENOSYS;
    /* On riscv32 there is only the second call, and musl gives it both names. */
#if defined(SYS_futex) && (!defined(SYS_futex_time64) || SYS_futex != SYS_futex_time64)
    /* What the kernel reads, whatever the size of the C library's time_t. */
    const linux_long old_time[2] = {time ? (linux_long)time->tv_sec : 0, time ? time->tv_nsec : 0};
    result = linux_call(SYS_futex, (uintptr_t)word, (uintptr_t)operation, value,
                        time ? (uintptr_t)old_time : 0, 0, (uintptr_t)bitset);
#endif
#ifdef SYS_futex_time64
    /* A 32-bit kernel may have only this one. */
    const int64_t new_time[2] = {time ? time->tv_sec : 0, time ? time->tv_nsec : 0};
    if (result == -ENOSYS)
        result = linux_call(SYS_futex_time64, (uintptr_t)word, (uintptr_t)operation, value,
                            time ? (uintptr_t)new_time : 0, 0, (uintptr_t)bitset);
#endif
    return result;
}

/* Sleeps as park_backend_wait does. Returns EINTR if a signal handler ended the sleep, EFAULT if
 * the word is in memory that has no shared key, and otherwise 0. */
static inline int futex_wait(const uint32_t *word, enum futex_scope scope, uint32_t expected,
                             int64_t timeout, bool interruptible)
{
    static const char refused[] = "libpark: futex: the kernel refuses to let this thread sleep\n";
    struct timespec span = to_timespec(timeout);
    /* After a handler with SA_RESTART, the kernel restarts only a wait that has no timeout. */
    bool timed = timeout != PARK_NEVER || interruptible;

    long error = -futex(word, FUTEX_WAIT | (int)scope, expected, timed ? &span : NULL, 0);
    if (error == EINTR || (error == EFAULT && scope == FUTEX_SHARED))
        return (int)error;
    if (error != 0 && error != EAGAIN && error != ETIMEDOUT)
        park_backend_abort(refused, sizeof refused - 1);
    return 0;
}

/* Returns whether it woke any thread. */
static inline bool futex_wake(const uint32_t *word, enum futex_scope scope, uint32_t most)
{
    return futex(word, FUTEX_WAKE | (int)scope, most, NULL, 0) > 0;
}

#endif
#endif
