/* What a deadline means, for every timed call. pass_timed itself rejects an early timeout. */
#include "unit.h"

TestSuite(deadlines, .init = harness_start);

static struct subject subject;

static const park_deadline past[] = {{INT64_MIN}, {INT64_MIN + 1}, {-HOUR}, {-1}, {0}, {1}};

/* The holder of a recursive mutex would get in, so the wait needs a thread of its own. */
static void time_out(const struct wait_kind *kind, park_deadline deadline)
{
    struct attempt attempt = {kind, &subject, .timed = true, .deadline = deadline};
    block(kind, &subject);
    join(SPAWN(make_attempt, &attempt));
    REQUIRE_EQ(attempt.status, PARK_TIMEOUT);
    kind->release(&subject);
    require_idle(kind, &subject);
}

static void time_out_at_once(const struct wait_kind *kind)
{
    for (size_t i = 0; i < COUNT_OF(past); i++)
        time_out(kind, past[i]);
}

Test(deadlines, zero_and_negative_ones_never_mean_forever)
{
    for_each_wait(TIMED, time_out_at_once);
}

static void time_out_later(const struct wait_kind *kind)
{
    for (int64_t ns = 1; ns <= 10 * MS; ns *= 10)
        time_out(kind, park_deadline_in(ns));
}

Test(deadlines, a_blocked_call_times_out_no_earlier_than_asked_and_leaves_no_trace)
{
    for_each_wait(TIMED, time_out_later);
}

static void succeed_late(const struct wait_kind *kind)
{
    for (size_t i = 0; i < COUNT_OF(past); i++) {
        block(kind, &subject);
        kind->release(&subject);
        REQUIRE_EQ(pass_timed(kind, &subject, past[i], 0), PARK_OK);
    }
}

Test(deadlines, a_call_that_can_succeed_at_once_ignores_a_passed_one)
{
    for_each_wait(TIMED, succeed_late);
}

static void outlast(const struct wait_kind *kind)
{
    /* Either side of where 32 bits of seconds or milliseconds, and 64 of nanoseconds, run out. */
    const park_deadline distant[] = {
        park_deadline_in(MS << 32), {(1000 * MS) << 31}, {(1000 * MS) << 32},
        {INT64_MAX - MS},           {INT64_MAX - 1},     PARK_FOREVER,
    };
    for (size_t i = 0; i < 2 * COUNT_OF(distant); i++) {
        struct attempt attempt = {kind, &subject, .timed = true, .deadline = distant[i / 2],
                                  .flags = i % 2 ? PARK_INTERRUPTIBLE : 0};
        note_round((long)i);
        block(kind, &subject);
        start_attempt(&attempt, make_attempt);
        AWAIT(is_asleep(attempt.worker) || PEEK(attempt.worker->finished));
        finish_attempt(&attempt);
    }
}

Test(deadlines, extremely_distant_ones_sleep_until_the_release)
{
    for_each_wait(TIMED, outlast);
}

static const struct wait_kind *swept;
static park_deadline due;

static void choose_deadline(void)
{
    block(swept, &subject);
    due = park_deadline_in(150 * US);
}

static void release_near_the_deadline(int thread)
{
    if (thread == 0) {
        /* Sleeping first leaves the CPU to the waiters. */
        sleep_for(due.ns - 50 * US - park_now());
        spin_for(due.ns - 30 * US + random_below(60 * US) - park_now());
        swept->release(&subject);
    } else if (thread == 1) {
        pass_timed(swept, &subject, due, 0);
    } else {
        sleep_for(random_below(60 * US));
        pass(swept, &subject);
    }
}

static void require_no_trace(void)
{
    require_idle(swept, &subject);
}

static void sweep(const struct wait_kind *kind)
{
    swept = kind;
    run_rounds(
        (struct rounds){4, 200, choose_deadline, release_near_the_deadline, require_no_trace});
}

Test(deadlines, a_waiter_that_times_out_during_a_release_strands_nobody_behind_it)
{
    for_each_wait(TIMED | RELAYS, sweep);
}

static void leave_others_queued(const struct wait_kind *kind)
{
    struct attempt patient = {kind, &subject, .timed = false};
    struct attempt hasty = {kind, &subject, .timed = true};
    block(kind, &subject);
    start_attempt(&patient, make_attempt);
    hasty.deadline = SOON;
    join(SPAWN(make_attempt, &hasty));
    REQUIRE_EQ(hasty.status, PARK_TIMEOUT);
    finish_attempt(&patient);
    require_idle(kind, &subject);
}

Test(deadlines, a_waiter_that_times_out_leaves_an_earlier_one_wakeable)
{
    for_each_wait(TIMED, leave_others_queued);
}

static atomic_bool stalled;
static atomic_bool may_sleep;

/* The detach hook runs once the thread is queued, so staying in it stands for a slow wake. */
static void stall(UNUSED void *context)
{
    POKE(stalled, true);
    AWAIT(PEEK(may_sleep));
}

static void wake_a_waiter_in_vain(const struct wait_kind *kind)
{
    struct attempt hasty = {kind, &subject, .timed = true, .flags = PARK_DETACH};
    struct attempt patient = {kind, &subject, .timed = false};
    POKE(stalled, false);
    POKE(may_sleep, false);
    block(kind, &subject);
    hasty.deadline = SOON;
    struct worker *first = SPAWN(make_attempt, &hasty);
    AWAIT(PEEK(stalled) || PEEK(first->finished));
    start_attempt(&patient, make_attempt);

    kind->release(&subject);
    bool retaken = kind->wait_timed(&subject, NO_WAIT, 0) == PARK_OK;
    sleep_for(hasty.deadline.ns - park_now());
    POKE(may_sleep, true);
    join(first);
    if (retaken)
        kind->leave(&subject);
    join(patient.worker);
    require_idle(kind, &subject);
}

/* A slow round ends in a hand-off instead, which is why there are several. */
static void wake_waiters_in_vain(const struct wait_kind *kind)
{
    for (long round = 0; round < 8; round++) {
        note_round(round);
        wake_a_waiter_in_vain(kind);
    }
}

Test(deadlines, a_waiter_that_is_woken_in_vain_and_times_out_does_not_swallow_the_wake)
{
    static const park_hooks hooks = {.detach = stall};
    park_set_hooks(&hooks);
    for_each_wait(TIMED | EXCLUSIVE, wake_waiters_in_vain);
}
