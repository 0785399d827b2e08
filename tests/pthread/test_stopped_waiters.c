/* Only under the preload: glibc has no hand-off, and gives an rwlock or a signal to a thread that
 * may be stopped. */
#include "pthread/protocol/mutex.h"
#include "pthread/protocol/rwlock.h"
#include "stops.h"
#include "tokens.h"

#include <linux/futex.h>
#include <sys/resource.h>
#include <sys/syscall.h>

TestSuite(stopped_waiters, .init = harness_start);

static pthread_rwlock_t rwlock;

static uint32_t offer(void)
{
    return PARK_LOAD(&((struct preload_mutex *)&mutex)->offer, PARK_RELAXED) % ONE_LAPSE;
}

/* To a waiter, a wake of a mutex that stays locked is a lost race. */
static struct worker *starve(void (*body)(void *))
{
    struct worker *waiter = SPAWN_BLOCKED(body, &mutex);
    REQUIRE_EQ(offer(), NO_OFFER);
    AWAIT(syscall(SYS_futex, &mutex, FUTEX_WAKE_PRIVATE, 1) >= 0 && offer() == REQUESTED);
    AWAIT(is_asleep(waiter));
    return waiter;
}

Test(stopped_waiters, an_offer_to_a_stopped_thread_is_ignored_by_a_try_and_taken_back_by_a_lock)
{
    OK(pthread_mutex_lock(&mutex));
    stop(starve(lock_and_unlock));
    OK(pthread_mutex_unlock(&mutex));
    REQUIRE_EQ(offer(), OFFERED);
    OK(pthread_mutex_trylock(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    lock_and_unlock(&mutex);
    REQUIRE_EQ(offer(), NO_OFFER);
    resume();
    join_all();
}

Test(stopped_waiters, a_lock_does_not_sleep_for_an_offer_that_is_overdue)
{
    OK(pthread_mutex_lock(&mutex));
    stop(starve(lock_and_unlock));
    OK(pthread_mutex_unlock(&mutex));
    struct timespec overdue = time_in(CLOCK_MONOTONIC, PARK_GRACE_NS);
    AWAIT(has_passed(CLOCK_MONOTONIC, overdue));
    struct rusage before;
    struct rusage after;
    OK(getrusage(RUSAGE_THREAD, &before));
    lock_and_unlock(&mutex);
    OK(getrusage(RUSAGE_THREAD, &after));
    REQUIRE_EQ(after.ru_nvcsw, before.ru_nvcsw);
    resume();
    join_all();
}

/* Had the second stood back, it would have ended the offer, and kept the third asleep meanwhile. */
Test(stopped_waiters, those_woken_in_place_of_a_stopped_thread_wait_for_no_timer)
{
    OK(pthread_mutex_lock(&mutex));
    stop(starve(lock_and_unlock));
    struct worker *second = SPAWN_BLOCKED(lock_and_unlock, &mutex);
    struct worker *third = SPAWN_BLOCKED(lock_and_unlock, &mutex);
    OK(pthread_mutex_unlock(&mutex));
    join(second);
    join(third);
    REQUIRE_EQ(offer(), OFFERED);
    resume();
    join_all();
}

Test(stopped_waiters, none_keeps_an_rwlock_from_running_threads)
{
    static const pthread_rwlock_t kinds[] = {PTHREAD_RWLOCK_INITIALIZER,
                                             PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP};
    for (int form = 0; form < 4; form++) {
        note_round(form);
        rwlock = kinds[form / 2];
        OK(pthread_rwlock_wrlock(&rwlock));
        struct worker *waiter = form % 2 ? SPAWN_BLOCKED(read_and_unlock, &rwlock)
                                         : SPAWN_BLOCKED(write_and_unlock, &rwlock);
        sleep_for(2 * MS); /* so that a hand-off is due */
        stop(waiter);
        OK(pthread_rwlock_unlock(&rwlock));
        OK(pthread_rwlock_trywrlock(&rwlock));
        OK(pthread_rwlock_unlock(&rwlock));
        read_and_unlock(&rwlock);
        write_and_unlock(&rwlock);
        resume();
        join(waiter);
    }
}

static uint32_t rwlock_offer(void)
{
    return PARK_LOAD(&((struct preload_rwlock *)&rwlock)->offer, PARK_RELAXED);
}

/* The stop stands for a wake that takes long, as on a busy CPU. */
Test(stopped_waiters, a_writer_stands_back_ever_longer_for_a_reader_that_is_too_slow)
{
    OK(pthread_rwlock_wrlock(&rwlock));
    struct worker *reader = SPAWN_BLOCKED(read_and_unlock, &rwlock);
    while (!(rwlock_offer() & REQUESTED)) {
        syscall(SYS_futex, &rwlock, FUTEX_WAKE_PRIVATE, 1);
        AWAIT(is_asleep(reader));
    }
    for (int lapses = 0; lapses <= PARK_MAX_LAPSES; lapses++) {
        note_round(lapses);
        stop(reader);
        struct timespec earliest = time_in(CLOCK_MONOTONIC, (int64_t)PARK_GRACE_NS << lapses);
        OK(pthread_rwlock_unlock(&rwlock));
        OK(pthread_rwlock_wrlock(&rwlock));
        REQUIRE(has_passed(CLOCK_MONOTONIC, earliest));
        resume();
        AWAIT((rwlock_offer() & REQUESTED) && is_asleep(reader));
    }
    OK(pthread_rwlock_unlock(&rwlock));
    join(reader);
}

Test(stopped_waiters, none_takes_a_signal_from_a_sleeper_or_blocks_the_signaller)
{
    struct worker *stopped = SPAWN_BLOCKED(take_token, NULL);
    stop(stopped);
    for (int round = 0; round < 4; round++) {
        struct worker *sleeper = SPAWN_BLOCKED(take_token, NULL);
        give_tokens(1, round < 3 ? pthread_cond_signal : pthread_cond_broadcast);
        join(sleeper);
    }
    give_tokens(1, pthread_cond_signal);
    resume();
    join(stopped);
}
