/* Exclusion, lost wakes and idle waiters, for every primitive. */
#include "unit.h"

#include <time.h>

TestSuite(contention, .init = harness_start);

static const struct wait_kind *current;
static struct subject subject;
static long counter;

enum {
    THREADS = 8,
    TURNS = 1500
};

static void block_subject(void)
{
    block(current, &subject);
}

static void require_no_trace(void)
{
    require_idle(current, &subject);
}

static void enter(void)
{
    if (!current->wait_timed || random_below(4) != 0) {
        current->wait(&subject);
        return;
    }
    while (current->wait_timed(&subject, park_deadline_in(random_below(200 * US)), 0) != PARK_OK)
        continue;
}

static void count_under_lock(int thread)
{
    if (thread == 0)
        current->release(&subject);
    for (int turn = 0; turn < TURNS; turn++) {
        enter();
        long seen = counter;
        dawdle();
        counter = seen + 1;
        current->leave(&subject);
    }
}

static void hammer(const struct wait_kind *kind)
{
    current = kind;
    counter = 0;
    run_rounds((struct rounds){THREADS, 1, block_subject, count_under_lock, require_no_trace});
    REQUIRE_EQ(counter, THREADS * TURNS);
}

Test(contention, every_lock_keeps_a_counter_exact)
{
    for_each_wait(EXCLUSIVE, hammer);
}

Test(contention, every_lock_keeps_a_counter_exact_on_one_cpu)
{
    use_one_cpu();
    for_each_wait(EXCLUSIVE, hammer);
}

static void delay_the_sleep(UNUSED void *arg)
{
    spin_for(random_below(20 * US));
}

static void release_or_pass(int thread)
{
    if (thread == 0) {
        spin_for(random_below(1U << random_below(17)));
        current->release(&subject);
    } else if (current->wait_timed && random_below(2)) {
        REQUIRE_EQ(pass_timed(current, &subject, PARK_FOREVER, PARK_DETACH), PARK_OK);
    } else {
        pass(current, &subject);
    }
    /* Coming round again brings the word back to a value that a late sleeper has seen. */
    if (random_below(2))
        pass(current, &subject);
}

static void short_rounds(const struct wait_kind *kind)
{
    current = kind;
    for (int threads = 2; threads <= 8; threads++)
        run_rounds((struct rounds){threads, 30, block_subject, release_or_pass, require_no_trace});
}

Test(contention, a_waiter_that_is_late_to_sleep_misses_no_wake)
{
    static const park_hooks hooks = {.detach = delay_the_sleep};
    park_set_hooks(&hooks);
    for_each_wait(RELAYS, short_rounds);
}

static int64_t cpu_time_of(const struct attempt attempts[WAIT_KINDS])
{
    int64_t total = 0;
    for (size_t i = 0; i < WAIT_KINDS; i++) {
        clockid_t clock;
        struct timespec used;
        REQUIRE_EQ(pthread_getcpuclockid(attempts[i].worker->thread, &clock), 0);
        REQUIRE_EQ(clock_gettime(clock, &used), 0);
        total += used.tv_sec * 1000 * MS + used.tv_nsec;
    }
    return total;
}

/* Only the hold is metered, since a virtual machine may charge its own stalls to whichever thread
 * is running. A waiter that never stops spinning is never found asleep. */
Test(contention, long_waiters_on_one_cpu_use_next_to_none_of_it)
{
    static struct subject subjects[WAIT_KINDS];
    static struct attempt attempts[WAIT_KINDS];
    const int64_t hold = 200 * MS;
    use_one_cpu();
    for (size_t i = 0; i < WAIT_KINDS; i++) {
        note_case(wait_kinds[i].name);
        attempts[i] = (struct attempt){&wait_kinds[i], &subjects[i], .timed = false};
        block(&wait_kinds[i], &subjects[i]);
        start_attempt(&attempts[i], make_attempt);
        AWAIT(is_asleep(attempts[i].worker));
    }
    int64_t before = cpu_time_of(attempts);
    sleep_for(hold);
    cr_assert(cpu_time_of(attempts) - before < hold / 4);
    for (size_t i = 0; i < WAIT_KINDS; i++)
        finish_attempt(&attempts[i]);
}

/* Each side's signal races the other's decision to sleep, and nothing comes to the rescue. */
enum {
    VOLLEYS = 3000
};
static struct subject court[2][VOLLEYS];
static int ball;

static void volley(int side)
{
    for (int turn = 0; turn < 2 * VOLLEYS; turn++) {
        struct subject *shot = &court[turn % 2][turn / 2];
        if (turn % 2 == side) {
            REQUIRE_EQ(ball++, turn);
            spin_for(random_below(1U << random_below(15)));
            current->release(shot);
        } else {
            pass(current, shot);
        }
    }
}

static void ping_pong(const struct wait_kind *kind)
{
    current = kind;
    ball = 0;
    for (int i = 0; i < 2 * VOLLEYS; i++)
        block(kind, &court[i % 2][i / 2]);
    run_together(2, volley);
}

Test(contention, ping_pong_with_no_timeout_loses_no_wake)
{
    for_each_wait(ANY_SENDER, ping_pong);
}

static atomic_bool bucket_held;
static atomic_bool releasing;

/* It cannot wait for the release to return, since that may need the bucket too. */
static void stay_until_the_release(UNUSED void *context, UNUSED park_unparked unparked)
{
    POKE(bucket_held, true);
    AWAIT(PEEK(releasing));
    sleep_for(MS);
}

static void hold_bucket(UNUSED void *arg)
{
    park_unpark_one(same_bucket(&subject), stay_until_the_release, NULL);
}

static void release_before_it_queues(const struct wait_kind *kind)
{
    struct attempt attempt = {kind, &subject, .timed = false};
    POKE(bucket_held, false);
    POKE(releasing, false);
    block(kind, &subject);
    struct worker *holder = SPAWN(hold_bucket, NULL);
    AWAIT(PEEK(bucket_held));
    attempt.worker = SPAWN(make_attempt, &attempt);
    AWAIT(is_asleep(attempt.worker));
    POKE(releasing, true);
    finish_attempt(&attempt);
    join(holder);
    require_idle(kind, &subject);
}

Test(contention, a_release_between_a_waiters_last_look_and_its_queueing_is_not_lost)
{
    for_each_wait(IN_LOT, release_before_it_queues);
}
