/* This program replaces clock_gettime. It can step the wall clock, so that a deadline taken from it
 * is hours off for the kernel, and stop a thread's monotonic clock. */
#include "unit.h"

#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

TestSuite(clock, .init = harness_start);

static _Atomic time_t offset;
static _Thread_local struct timespec stopped_at;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t clock, struct timespec *now)
{
    int result = (int)syscall(SYS_clock_gettime, clock, now);
    if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI)
        now->tv_sec += PEEK(offset);
    if (clock == CLOCK_MONOTONIC && stopped_at.tv_sec != 0)
        *now = stopped_at;
    return result;
}

Test(clock, the_library_reads_the_clocks_of_this_program)
{
    stopped_at = (struct timespec){7, 8};
    int64_t now = park_now();
    stopped_at.tv_sec = 0;
    cr_assert_eq(now, 7000 * MS + 8);
}

static struct subject subject;

static void time_out_across_steps(const struct wait_kind *kind)
{
    for (time_t step = -3600; step <= 3600; step += 7200) {
        POKE(offset, step);
        struct attempt attempt = {kind, &subject, .timed = true, .deadline = SOON};
        block(kind, &subject);
        struct worker *worker = SPAWN(make_attempt, &attempt);
        sleep_for(MS);
        POKE(offset, -step);
        join(worker);
        REQUIRE_EQ(attempt.status, PARK_TIMEOUT);
        kind->release(&subject);
    }
}

Test(clock, a_wall_clock_step_neither_hastens_nor_delays_a_timeout)
{
    for_each_wait(TIMED, time_out_across_steps);
    POKE(offset, 0);
}

/* A sleep that the kernel timed by the wall clock would end at once, again and again. */
static void sleep_while_behind(const struct wait_kind *kind)
{
    POKE(offset, -7200);
    struct attempt attempt = {kind, &subject, .timed = true, .deadline = park_deadline_in(HOUR)};
    block(kind, &subject);
    start_attempt(&attempt, make_attempt);
    AWAIT(is_asleep(attempt.worker));
    POKE(offset, 7200);
    sleep_for(MS);
    finish_attempt(&attempt);
}

Test(clock, a_waiter_sleeps_through_a_wall_clock_step_past_its_deadline)
{
    for_each_wait(TIMED, sleep_while_behind);
    POKE(offset, 0);
}

static int64_t shift;

static void attempt_with_time_stopped(void *attempt)
{
    stopped_at.tv_sec = (monotonic_now() + shift) / (1000 * MS) | 1;
    make_attempt(attempt);
}

static void sleep_with_time_stopped(const struct wait_kind *kind)
{
    struct attempt attempt = {kind, &subject, .timed = false};
    block(kind, &subject);
    start_attempt(&attempt, attempt_with_time_stopped);
    AWAIT(is_asleep(attempt.worker));
    finish_attempt(&attempt);
}

Test(clock, an_untimed_waiter_sleeps_though_the_clock_has_stopped_in_the_past_or_the_future)
{
    const int64_t shifts[] = {HOUR, -monotonic_now()};
    for (size_t i = 0; i < COUNT_OF(shifts); i++) {
        shift = shifts[i];
        for_each_wait(0, sleep_with_time_stopped);
    }
}

/* The watcher's timer is all that wakes it after a cheap unlock has erased has-parked. */
Test(clock, a_backstop_fires_though_the_clock_has_stopped_in_the_future)
{
    struct attempt attempt = {wait_named("mutex"), &subject, .timed = false};
    shift = HOUR;
    block(attempt.kind, &subject);
    start_attempt(&attempt, attempt_with_time_stopped);
    AWAIT(is_asleep(attempt.worker));
    if (park_cheap_unlock)
        __atomic_store_n(&subject.mutex.state, 0, __ATOMIC_RELEASE);
    else
        park_mutex_unlock(&subject.mutex);
    join(attempt.worker);
}
