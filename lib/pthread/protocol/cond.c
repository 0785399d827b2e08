#include "cond.h"

#include "policy/spin.h"

#define ONE_AWAKE (UINT64_C(1) << 32)
#define DRAINING (UINT64_C(1) << 41)
#define ONE_WAITER (UINT64_C(1) << 42)

enum {
    MAX_AWAKE = 511
};

static uint32_t sequence(uint64_t state)
{
    return (uint32_t)state;
}

static uint32_t awake(uint64_t state)
{
    return (uint32_t)(state / ONE_AWAKE) & MAX_AWAKE;
}

static uint32_t waiters(uint64_t state)
{
    return (uint32_t)(state / ONE_WAITER);
}

static uint64_t with_awake(uint64_t state, uint32_t count)
{
    return (state & ~(MAX_AWAKE * ONE_AWAKE)) | (count < MAX_AWAKE ? count : MAX_AWAKE) * ONE_AWAKE;
}

static uint64_t one_less_awake(uint64_t state)
{
    return awake(state) != 0 ? state - ONE_AWAKE : state;
}

/* The mutex orders this before any signal that must not miss it. */
uint64_t preload_cond_enter(uint64_t *cond)
{
    uint64_t state = PARK_LOAD(cond, PARK_RELAXED);
    while (!PARK_CAS(cond, &state, with_awake(state + ONE_WAITER, awake(state) + 1), PARK_RELAXED))
        continue;
    return state;
}

/* Beside a sleeper it does not spin, since the next signal wakes that one anyway. */
bool preload_cond_spin(const uint64_t *cond, uint64_t entry)
{
    if (waiters(entry) != awake(entry))
        return false;
    struct park_spin spin;
    bool signalled = false;
    /* A lock's shorter budget, since in a large pool a long spin keeps a CPU from other threads. */
    park_spin_begin(&spin, cond, PARK_SPIN_FOR_LOCK);
    while (!signalled && park_spin_again(&spin))
        signalled = sequence(PARK_LOAD(cond, PARK_RELAXED)) != sequence(entry);
    park_spin_end(&spin, signalled);
    return signalled;
}

/* A wake may come late, from a signal that was sent before this wait began. It is then owed to a
 * waiter of that time, in whose place this one returns. If there is none, it sleeps on. */
bool preload_cond_sleep(uint64_t *cond, uint64_t entry, struct preload_timeout timeout)
{
    enum preload_sleep_end end;
    do {
        uint64_t state = PARK_LOAD(cond, PARK_RELAXED);
        do {
            if (sequence(state) != sequence(entry))
                return true;
        } while (!PARK_CAS(cond, &state, one_less_awake(state), PARK_RELAXED));
        end = preload_sleep(preload_low_half(cond), sequence(entry), ROLE_ANY, timeout);
    } while (end == SLEEP_WOKEN && waiters(entry) == 0);
    return end != SLEEP_TIMED_OUT;
}

/* Release, as in notify: a thread that drains the variable may then free it. */
void preload_cond_leave(uint64_t *cond)
{
    uint64_t state = PARK_LOAD(cond, PARK_RELAXED);
    while (!PARK_CAS(cond, &state, one_less_awake(state) - ONE_WAITER, PARK_RELEASE))
        continue;
    if ((state & DRAINING) && waiters(state) == 1)
        preload_wake(preload_high_half(cond), WAKE_ALL, ROLE_ANY);
}

void preload_cond_pass_wake_on(const uint64_t *cond)
{
    preload_wake(preload_low_half(cond), 1, ROLE_ANY);
}

void preload_cond_notify(uint64_t *cond, bool all)
{
    uint64_t state = PARK_LOAD(cond, PARK_RELAXED);
    uint64_t next;
    bool has_sleepers;
    do {
        if (waiters(state) == 0)
            return;
        has_sleepers = waiters(state) > awake(state);
        next = with_awake(state, all ? waiters(state) : awake(state) + has_sleepers);
        next = (next & ~(uint64_t)UINT32_MAX) | sequence(state + 1);
    } while (!PARK_CAS(cond, &state, next, PARK_RELEASE));
    if (has_sleepers)
        preload_wake(preload_low_half(cond), all ? WAKE_ALL : 1, ROLE_ANY);
}

void preload_cond_drain(uint64_t *cond)
{
    for (uint64_t state; waiters(state = PARK_LOAD(cond, PARK_ACQUIRE)) != 0;) {
        if (PARK_CAS(cond, &state, state | DRAINING, PARK_RELAXED))
            preload_sleep(preload_high_half(cond), (uint32_t)((state | DRAINING) >> 32), ROLE_ANY,
                          NO_TIMEOUT);
    }
}
