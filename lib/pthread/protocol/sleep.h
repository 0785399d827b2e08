/* All that the protocols in this folder ask of the system. lib/pthread/sleep.c has it for Linux,
 * and the model checker and the fault injector have their own.
 *
 * Threads sleep on a word in the object itself. So no lock is shared between objects, and the
 * kernel keeps the queue: in order of priority, and without a thread that is in a signal handler.
 */
#ifndef PRELOAD_PROTOCOL_SLEEP_H
#define PRELOAD_PROTOCOL_SLEEP_H

#include <park/detail/atomic.h>

#include <time.h>

/* When to give up. A null `time` is never, as it is to glibc. The kernel gets it unchanged, so a
 * wait follows steps of that clock and ignores wrappers of clock_gettime. */
struct preload_timeout {
    clockid_t clock;
    const struct timespec *time;
};

#define NO_TIMEOUT ((struct preload_timeout){CLOCK_REALTIME, NULL})

static inline bool preload_clock_is_valid(clockid_t clock)
{
    return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}

static inline bool preload_timeout_is_valid(struct preload_timeout timeout)
{
    return !timeout.time || (preload_clock_is_valid(timeout.clock) && timeout.time->tv_nsec >= 0 &&
                             timeout.time->tv_nsec < 1000000000);
}

/* A wake reaches the sleepers that share a role with it. glibc's own have every role. */
enum {
    ROLE_READER = 1,
    ROLE_EXCLUSIVE = 2,
    ROLE_STARVED = 4,
    ROLE_ANY = 7
};

#define WAKE_ALL ((uint32_t)INT32_MAX)

enum preload_sleep_end {
    SLEEP_WOKEN,   /* the only end that may have used up a wake */
    SLEEP_CHANGED, /* the word was not as expected */
    SLEEP_TIMED_OUT
};

/* It goes on after a signal handler. `timeout` must be valid. */
enum preload_sleep_end preload_sleep(const uint32_t *word, uint32_t expected, uint32_t roles,
                                     struct preload_timeout timeout);

/* With every role. A signal handler ends it as a timeout. */
enum preload_sleep_end preload_sleep_for(const uint32_t *word, uint32_t expected, int64_t ns);

/* Returns whether it woke any. The word is only a key, and may have been unmapped. */
bool preload_wake(const uint32_t *word, uint32_t most, uint32_t roles);

/* CLOCK_MONOTONIC in nanoseconds, past any wrapper. */
int64_t preload_now(void);

/* The half of a 64-bit state on which its waiters sleep. */
static inline const uint32_t *preload_low_half(const uint64_t *state)
{
    return (const uint32_t *)state + (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
}

static inline const uint32_t *preload_high_half(const uint64_t *state)
{
    return (const uint32_t *)state + (__BYTE_ORDER__ != __ORDER_BIG_ENDIAN__);
}

#endif
