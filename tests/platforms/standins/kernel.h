/* Linux's futex, under the stand-ins for other systems' calls. A private wake misses a shared
 * sleeper and the reverse, as it does there. */
#ifndef STANDINS_KERNEL_H
#define STANDINS_KERNEL_H

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define BILLION 1000000000

/* Where the real call answers EINVAL, on which a backend would retry for ever. */
#define MUST(condition) ((condition) ? (void)0 : reject(__func__, #condition))

static inline void reject(const char *call, const char *rule)
{
    fprintf(stderr, "%s: the real call needs %s\n", call, rule);
    abort();
}

static inline bool is_word(const volatile void *address)
{
    return address && (uintptr_t)address % sizeof(uint32_t) == 0;
}

static inline bool is_span(const struct timespec *span)
{
    return span->tv_sec >= 0 && span->tv_nsec >= 0 && span->tv_nsec < BILLION;
}

static inline int fail_with(int error)
{
    errno = error;
    return -1;
}

/* Returns 0 or the error. It always has a timeout, so that no handler restarts it. */
static inline int kernel_wait(const volatile void *word, bool shared, uint32_t value,
                              const struct timespec *span)
{
    const struct timespec years = {.tv_sec = INT32_MAX};
    return syscall(SYS_futex, word, shared ? 0 : 128, value, span ? span : &years) == 0 ? 0 : errno;
}

static inline int kernel_wake(const volatile void *word, bool shared, int most)
{
    return (int)syscall(SYS_futex, word, shared ? 1 : 129, most);
}

#endif
