#include "inject.h"

#include "backend.h"
#include "fault_atomics.h"
#include "platform.h"
#include "random.h"

#include <errno.h>
#include <park/mutex.h>
#include <park/sem.h>

/* The real backend, which the build compiles under these names. */
bool real_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                       bool interruptible);
bool real_backend_wake(const uint32_t *word, bool all);

static struct fault_plan plan;
static u64 base_seed;
static unsigned streams;
static u64 totals[FAULTS];

static _Thread_local uint64_t stream;
static _Thread_local u64 own_totals[FAULTS];

void fault_start(const struct fault_plan *chosen, u64 seed)
{
    plan = *chosen;
    base_seed = seed;
}

const char *fault_name(enum fault fault)
{
    static const char *const names[FAULTS] = {
        [FAULT_SPURIOUS_WAKE] = "spurious wakes",
        [FAULT_EINTR] = "EINTRs",
        [FAULT_SEAM_DELAY] = "delays at the seam",
        [FAULT_SEAM_YIELD] = "yields at the seam",
        [FAULT_ATOMIC_DELAY] = "delays at atomic operations",
        [FAULT_ATOMIC_YIELD] = "yields at atomic operations",
        [FAULT_LATE_PARK] = "delays after setting has-parked",
        [FAULT_LATE_SLEEP] = "delays before sleeping",
        [FAULT_SPLIT_DELAY] = "delays inside a cheap unlock",
        [FAULT_ERASURE] = "has-parked bits erased by a cheap unlock",
        [FAULT_COARSE_TIMER] = "timeouts rounded up to a tick",
        [FAULT_DEAD_TIMER] = "timeouts that could not fire",
    };
    return names[fault];
}

u64 fault_total(enum fault fault)
{
    return __atomic_load_n(&totals[fault], __ATOMIC_RELAXED);
}

u64 fault_own_total(enum fault fault)
{
    return own_totals[fault];
}

static unsigned draw(unsigned bound)
{
    if (stream == 0) {
        uint64_t origin =
            base_seed + ((u64)__atomic_add_fetch(&streams, 1, __ATOMIC_RELAXED) << 32);
        stream = random_next(&origin);
    }
    return random_below(&stream, bound);
}

static void record(enum fault fault)
{
    __atomic_add_fetch(&totals[fault], 1, __ATOMIC_RELAXED);
    own_totals[fault]++;
}

static bool strikes(enum fault fault)
{
    if (plan.one_in[fault] == 0 || draw(plan.one_in[fault]) != 0)
        return false;
    record(fault);
    return true;
}

/* Mostly microseconds, and now and then past the 1 ms after which a waiter is handed the lock. */
static int64_t draw_span(void)
{
    return draw(128) == 0 ? 1500 * MICROSECOND : 1 + draw(1000U << draw(7));
}

/* It sleeps, so that other threads run through the window even on one CPU. */
static bool maybe_delay(enum fault fault)
{
    if (!strikes(fault))
        return false;
    int saved = errno;
    platform_sleep_for(draw_span());
    errno = saved;
    return true;
}

static int64_t distort(int64_t timeout)
{
    const int64_t tick = 15625 * MICROSECOND;
    if (timeout != PARK_NEVER && strikes(FAULT_DEAD_TIMER))
        return PARK_NEVER;
    if (timeout < SECOND && strikes(FAULT_COARSE_TIMER))
        return (timeout + tick - 1) / tick * tick;
    return timeout;
}

static void window(enum fault delay, enum fault yield)
{
    if (!maybe_delay(delay) && strikes(yield))
        platform_yield();
}

void fault_window(void)
{
    window(FAULT_ATOMIC_DELAY, FAULT_ATOMIC_YIELD);
}

void fault_window_after(uint64_t before, uint64_t after)
{
    /* Every state word but the semaphore's keeps has-parked in the same bit as the mutex. */
    uint64_t gained = after & ~before;
    bool announces = (before & ~after) == 0 &&
                     (gained == PARK_MUTEX_HAS_PARKED || gained == PARK_SEM_HAS_PARKED);
    if (!announces || !maybe_delay(FAULT_LATE_PARK))
        fault_window();
}

bool fault_split_decrement(uint8_t *byte)
{
    fault_window();
    uint8_t loaded = __atomic_load_n(byte, __ATOMIC_RELAXED);
    uint8_t stored = (uint8_t)(loaded - 1);
    if (maybe_delay(FAULT_SPLIT_DELAY)) {
        /* As blind as a store, but it tells what it overwrote. */
        uint8_t overwritten = __atomic_exchange_n(byte, stored, __ATOMIC_RELEASE);
        if (overwritten & ~loaded & PARK_MUTEX_HAS_PARKED)
            record(FAULT_ERASURE);
    } else {
        __atomic_store_n(byte, stored, __ATOMIC_RELEASE);
    }
    fault_window();
    return stored == 0;
}

void fault_at_seam(void)
{
    window(FAULT_SEAM_DELAY, FAULT_SEAM_YIELD);
}

void fault_before_sleep(void)
{
    if (!maybe_delay(FAULT_LATE_SLEEP))
        fault_at_seam();
}

int64_t fault_false_wake(void)
{
    return strikes(FAULT_SPURIOUS_WAKE) ? draw_span() : 0;
}

/* A false wake comes either at once or part of the way through the sleep. */
static void sleep_briefly(const uint32_t *word, uint32_t expected, int64_t timeout)
{
    int64_t cut = draw_span();
    if (draw(2) == 0)
        real_backend_wait(word, expected, cut < timeout ? cut : timeout, false);
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    fault_before_sleep();
    bool interrupted = strikes(FAULT_EINTR);
    if (interrupted || strikes(FAULT_SPURIOUS_WAKE))
        sleep_briefly(word, expected, timeout);
    else
        interrupted = real_backend_wait(word, expected, distort(timeout), interruptible);
    fault_at_seam();
    return interrupted;
}

bool park_backend_wake(const uint32_t *word, bool all)
{
    fault_at_seam();
    return real_backend_wake(word, all);
}
