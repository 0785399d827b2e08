/* Signals, errno and cancellation, for every call that blocks. */
#include "unit.h"

#include <errno.h>
#include <signal.h>

TestSuite(signals, .init = harness_start);

static struct subject subject;

/* Never a value that a system call leaves. */
enum {
    ERRNO_MARK = 12345
};

static void attempt_keeping_errno(void *attempt)
{
    errno = ERRNO_MARK;
    make_attempt(attempt);
    REQUIRE_EQ(errno, ERRNO_MARK);
}

static void interrupt(const struct wait_kind *kind)
{
    for (int i = 0; i < 4; i++) {
        struct attempt attempt = {kind, &subject, .timed = true,
                                  .deadline = i & 1 ? PARK_FOREVER : park_deadline_in(HOUR),
                                  .flags = PARK_INTERRUPTIBLE | (i & 2 ? PARK_DETACH : 0)};
        note_round(i);
        block(kind, &subject);
        start_attempt(&attempt, attempt_keeping_errno);
        signal_and_join(attempt.worker);
        REQUIRE_EQ(attempt.status, PARK_INTR);
        kind->release(&subject);
        require_idle(kind, &subject);
    }
}

Test(signals, end_an_interruptible_wait)
{
    catch_signals(0);
    for_each_wait(TIMED, interrupt);
}

Test(signals, end_an_interruptible_wait_despite_sa_restart)
{
    catch_signals(SA_RESTART);
    for_each_wait(TIMED, interrupt);
}

static void interrupt_the_first_of_two(const struct wait_kind *kind)
{
    struct attempt first = {kind, &subject, .timed = true, .deadline = PARK_FOREVER,
                            .flags = PARK_INTERRUPTIBLE};
    struct attempt second = {kind, &subject, .timed = false};
    block(kind, &subject);
    start_attempt(&first, make_attempt);
    start_attempt(&second, make_attempt);
    signal_and_join(first.worker);
    REQUIRE_EQ(first.status, PARK_INTR);
    finish_attempt(&second);
    require_idle(kind, &subject);
}

Test(signals, an_interrupted_waiter_leaves_a_later_one_wakeable)
{
    catch_signals(0);
    for_each_wait(TIMED, interrupt_the_first_of_two);
}

static atomic_bool in_handler;
static atomic_bool may_return;
static atomic_bool was_patient;

/* Not for ever: ThreadSanitizer defers a handler, perhaps to where the thread holds a lock. */
static void linger(UNUSED int signal)
{
    int64_t patience = monotonic_now() + 50 * MS;
    POKE(in_handler, true);
    while (!PEEK(may_return) && monotonic_now() < patience)
        continue;
    POKE(was_patient, PEEK(may_return));
}

static void note_detach(void *detached)
{
    POKE(*(atomic_bool *)detached, true);
}

/* The one signal must find the waiter in its real sleep, which is the first after it detaches. */
Test(signals, an_interruption_is_kept_when_a_wake_races_it_and_a_rival_wins)
{
    static atomic_bool detached;
    static const park_hooks hooks = {.detach = note_detach, .context = &detached};
    struct attempt attempt = {wait_named("notification"), &subject, .timed = true,
                              .deadline = PARK_FOREVER, .flags = PARK_INTERRUPTIBLE | PARK_DETACH};
    park_set_hooks(&hooks);
    cr_assert_eq(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = linger}, NULL), 0);
    attempt.worker = SPAWN(make_attempt, &attempt);
    AWAIT(PEEK(detached) && is_asleep(attempt.worker));
    cr_assert(signal_unless_finished(attempt.worker));
    AWAIT(PEEK(in_handler));
    attempt.kind->release(&subject);
    uint64_t stolen = park_notification_poll(&subject.notification);
    POKE(may_return, true);
    join(attempt.worker);
    /* If the handler lost patience, the waiter may have won the bits and passed them on. */
    cr_assert(attempt.status == PARK_INTR || (attempt.status == PARK_OK && !PEEK(was_patient)));
    cr_assert((stolen | park_notification_poll(&subject.notification)) != 0);
}

static void pester_until_released(const struct wait_kind *kind)
{
    struct attempt attempt = {kind, &subject, .timed = false};
    block(kind, &subject);
    start_attempt(&attempt, attempt_keeping_errno);
    for (int i = 0; i < 10; i++) {
        AWAIT(is_asleep(attempt.worker) || PEEK(attempt.worker->finished));
        REQUIRE(signal_unless_finished(attempt.worker));
    }
    errno = ERRNO_MARK;
    finish_attempt(&attempt);
    REQUIRE_EQ(errno, ERRNO_MARK);
}

Test(signals, neither_end_an_ordinary_wait_nor_change_errno)
{
    catch_signals(0);
    for_each_wait(0, pester_until_released);
}

static void pester_until_timeout(const struct wait_kind *kind)
{
    struct attempt attempt = {kind, &subject, .timed = true, .deadline = park_deadline_in(5 * MS)};
    block(kind, &subject);
    struct worker *worker = SPAWN(attempt_keeping_errno, &attempt);
    signal_and_join(worker);
    REQUIRE_EQ(attempt.status, PARK_TIMEOUT);
    kind->release(&subject);
}

Test(signals, neither_shorten_nor_restart_a_timed_wait)
{
    catch_signals(0);
    for_each_wait(TIMED, pester_until_timeout);
}

static void time_out_undisturbed(const struct wait_kind *kind)
{
    struct attempt attempt = {kind, &subject, .timed = true, .deadline = SOON,
                              .flags = PARK_INTERRUPTIBLE};
    block(kind, &subject);
    join(SPAWN(attempt_keeping_errno, &attempt));
    REQUIRE_EQ(attempt.status, PARK_TIMEOUT);
    kind->release(&subject);
}

Test(signals, an_interruptible_wait_that_gets_none_times_out)
{
    for_each_wait(TIMED, time_out_undisturbed);
}

static void attempt_with_cancellation_pending(void *attempt)
{
    pthread_cancel(pthread_self());
    make_attempt(attempt);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
}

static void survive_cancellation(const struct wait_kind *kind)
{
    for (int timed = 0; timed <= ((kind->traits & TIMED) != 0); timed++) {
        struct attempt attempt = {kind, &subject, .timed = timed,
                                  .deadline = park_deadline_in(HOUR), .flags = PARK_INTERRUPTIBLE};
        block(kind, &subject);
        start_attempt(&attempt, attempt_with_cancellation_pending);
        AWAIT(is_asleep(attempt.worker));
        kind->release(&subject);
        REQUIRE(join(attempt.worker) != PTHREAD_CANCELED);
        REQUIRE_EQ(attempt.status, PARK_OK);
    }
}

Test(signals, no_wait_is_a_cancellation_point)
{
    for_each_wait(0, survive_cancellation);
}

static const struct wait_kind *stormed;
static long counter;

enum {
    STORM_THREADS = 4,
    STORM_TURNS = 1500
};

static void count_under_lock(UNUSED void *arg)
{
    for (int turn = 0; turn < STORM_TURNS; turn++) {
        errno = ERRNO_MARK;
        if (!stormed->wait_timed || turn % 2)
            stormed->wait(&subject);
        else
            while (stormed->wait_timed(&subject, PARK_FOREVER, PARK_INTERRUPTIBLE) != PARK_OK)
                continue;
        long seen = counter;
        dawdle();
        counter = seen + 1;
        stormed->leave(&subject);
        REQUIRE_EQ(errno, ERRNO_MARK);
    }
}

static bool signal_all(struct worker **workers)
{
    bool any = false;
    for (int i = 0; i < STORM_THREADS; i++)
        any |= signal_unless_finished(workers[i]);
    return any;
}

static void weather_a_storm(const struct wait_kind *kind)
{
    struct worker *workers[STORM_THREADS];
    stormed = kind;
    counter = 0;
    block(kind, &subject);
    for (int i = 0; i < STORM_THREADS; i++)
        workers[i] = SPAWN(count_under_lock, NULL);
    kind->release(&subject);
    AWAIT(!signal_all(workers));
    join_all();
    REQUIRE_EQ(counter, STORM_THREADS * STORM_TURNS);
    require_idle(kind, &subject);
}

/* AddressSanitizer also sees a waker that touches the node of a waiter which has left. */
Test(signals, a_storm_of_them_breaks_no_lock)
{
    catch_signals(0);
    for_each_wait(EXCLUSIVE, weather_a_storm);
}
