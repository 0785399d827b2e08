/* park-stress with its real mutex scenarios, on a lock whose flaw BROKEN_LOCK names.
 *
 * The build compiles the scenarios with their park_mutex calls renamed to the functions below. */
#define _GNU_SOURCE

#include "command.h"
#include "platform.h"
#include "scenarios/all.h"

#include <errno.h>
#include <park/lot.h>
#include <park/mutex.h>
#include <stdlib.h>
#include <time.h>

#ifdef __linux__
#include <sys/prctl.h>
#endif

enum flaw {
    NONE,
    RACE,      /* looks and then locks, in two steps */
    LOST_WAKE, /* the unlock wakes nobody */
    LIVELOCK,  /* the unlock does nothing, and waiters poll */
    EARLY_TIMEOUT,
    STRAY_INTR,
    STALE_BIT, /* leaves a bit set at rest */
    UNORDERED, /* excludes, but orders no memory */
    SLOW,      /* correct, but each lock takes 20 ms */
    CRASH,

    /* These do no harm except under one hostile condition. */
    TRUSTS_ERRNO,
    ABSOLUTE_TIMER,
    SPINS_BY_CLOCK,
    TRUSTS_TIMERS,
    FLAWS
};

static const char *const flaw_names[FLAWS] = {
    [NONE] = "none",
    [RACE] = "race",
    [LOST_WAKE] = "lost-wake",
    [LIVELOCK] = "livelock",
    [EARLY_TIMEOUT] = "early-timeout",
    [STRAY_INTR] = "stray-intr",
    [STALE_BIT] = "stale-bit",
    [UNORDERED] = "unordered",
    [SLOW] = "slow",
    [CRASH] = "crash",
    [TRUSTS_ERRNO] = "trusts-errno",
    [ABSOLUTE_TIMER] = "absolute-timer",
    [SPINS_BY_CLOCK] = "spins-by-clock",
    [TRUSTS_TIMERS] = "trusts-timers",
};

static enum flaw flaw;

bool broken_is_locked(const park_mutex *mutex)
{
    return __atomic_load_n(&mutex->state, __ATOMIC_RELAXED) == PARK_MUTEX_LOCKED;
}

bool broken_trylock(park_mutex *mutex)
{
    if (flaw == RACE) {
        if (broken_is_locked(mutex))
            return false;
        platform_sleep_for(MICROSECOND);
        __atomic_store_n(&mutex->state, PARK_MUTEX_LOCKED, __ATOMIC_SEQ_CST);
        return true;
    }
    if (flaw == UNORDERED)
        return __atomic_exchange_n(&mutex->state, PARK_MUTEX_LOCKED, __ATOMIC_RELAXED) == 0;
    return __atomic_exchange_n(&mutex->state, PARK_MUTEX_LOCKED, __ATOMIC_SEQ_CST) !=
           PARK_MUTEX_LOCKED;
}

park_status broken_lock_timed(park_mutex *mutex, park_deadline deadline, park_flags flags)
{
    const uint8_t locked = PARK_MUTEX_LOCKED;
    if (flaw == EARLY_TIMEOUT)
        return PARK_TIMEOUT;
    if (flaw == STRAY_INTR)
        return PARK_INTR;
    park_status status = PARK_OK;
    while (status != PARK_TIMEOUT && status != PARK_INTR) {
        if (broken_trylock(mutex))
            return PARK_OK;
        status = park_wait(mutex, &locked, 1, NULL, deadline, flags);
    }
    return status;
}

static void rely_on_a_friendly_host(void)
{
    if (flaw == TRUSTS_ERRNO) {
        errno = 0;
        platform_yield();
        if (errno == ECHILD)
            abort();
    }
    if (flaw == ABSOLUTE_TIMER) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &now, NULL) == EINTR)
            continue;
    }
    if (flaw == SPINS_BY_CLOCK) {
        for (int64_t began = park_now(); park_now() == began;)
            platform_yield();
    }
#ifdef __linux__
    if (flaw == TRUSTS_TIMERS && prctl(PR_GET_TIMERSLACK) == 50 * MILLISECOND)
        abort();
#endif
}

void broken_lock(park_mutex *mutex)
{
    const uint8_t locked = PARK_MUTEX_LOCKED;
    rely_on_a_friendly_host();
    if (flaw == CRASH)
        abort();
    if (flaw == SLOW)
        platform_sleep_for(20 * MILLISECOND);
    while (!broken_trylock(mutex)) {
        /* The lot would order memory. */
        if (flaw == UNORDERED || flaw == LIVELOCK)
            platform_sleep_for(10 * MICROSECOND);
        else
            park_wait(mutex, &locked, 1, NULL, PARK_FOREVER, 0);
    }
}

void broken_unlock(park_mutex *mutex)
{
    if (flaw == LIVELOCK)
        return;
    if (flaw == UNORDERED) {
        __atomic_store_n(&mutex->state, 0, __ATOMIC_RELAXED);
        return;
    }
    __atomic_store_n(&mutex->state, flaw == STALE_BIT ? PARK_MUTEX_HAS_PARKED : 0,
                     __ATOMIC_SEQ_CST);
    if (flaw != LOST_WAKE)
        park_unpark_all(mutex);
}

bool broken_try_unlock(park_mutex *mutex)
{
    broken_unlock(mutex);
    return true;
}

void broken_unlock_fair(park_mutex *mutex)
{
    broken_unlock(mutex);
}

int main(int argc, char **argv)
{
    static const struct scenario *const scenarios[] = {&mutex_scenario, &mutex_timed_scenario,
                                                       &mutex_fair_scenario, NULL};
    const char *name = getenv("BROKEN_LOCK");
    for (flaw = NONE; name && flaw < FLAWS; flaw++) {
        if (text_equal(name, flaw_names[flaw]))
            return (int)command_main(argc, argv, scenarios);
    }
    complain("BROKEN_LOCK must name a flaw");
    return STATUS_CANNOT_RUN;
}
