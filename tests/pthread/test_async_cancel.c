/* POSIX leaves it undefined to cancel a thread asynchronously while it waits for a lock. Programs
 * do it, since glibc's mutex survives that. Its rwlock does not, so these run only preloaded. */
#include "posix.h"

TestSuite(async_cancel, .init = harness_start);

static pthread_mutex_t mutex;
static pthread_rwlock_t rwlock;

static const struct way {
    const char *name;
    void (*use)(void *lock);
    void *lock;
} ways[] = {
    {"mutex", lock_and_unlock, &mutex},
    {"reader", read_and_unlock, &rwlock},
    {"writer", write_and_unlock, &rwlock},
};

static void allow_cancellation_anywhere(void)
{
    /* NOLINTNEXTLINE(cert-pos47-c): it is what this file tests. */
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
}

static void use_cancellably(void *arg)
{
    const struct way *way = arg;
    int type;
    allow_cancellation_anywhere();
    way->use(way->lock);
    OK(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type));
    REQUIRE_EQ(type, PTHREAD_CANCEL_ASYNCHRONOUS);
}

static void lock_both(void)
{
    OK(pthread_mutex_trylock(&mutex));
    OK(pthread_rwlock_trywrlock(&rwlock));
}

static void unlock_both(void)
{
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_rwlock_unlock(&rwlock));
}

Test(async_cancel, a_waiter_ends_while_the_lock_is_held_and_the_others_still_get_it)
{
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        note_case(ways[i].name);
        lock_both();
        struct worker *victim = SPAWN_BLOCKED(use_cancellably, (void *)&ways[i]);
        SPAWN_BLOCKED(use_cancellably, (void *)&ways[i]);
        OK(pthread_cancel(victim->thread));
        REQUIRE(join(victim) == PTHREAD_CANCELED);
        unlock_both();
        join_all();
    }
    lock_both();
}

static int timedlock_cancellably(clockid_t clock, const struct timespec *time)
{
    allow_cancellation_anywhere();
    return pthread_mutex_clocklock(&mutex, clock, time);
}

static void time_out_after_long(void *arg)
{
    clockid_t clock = *(const clockid_t *)arg;
    struct timespec time = time_in(clock, 130 * MS);
    REQUIRE_EQ(timedlock_cancellably(clock, &time), ETIMEDOUT);
    REQUIRE(has_passed(clock, time));
}

Test(async_cancel, such_a_thread_still_times_out_and_not_early)
{
    lock_both();
    for (size_t c = 0; c < COUNT_OF(both_clocks); c++) {
        SPAWN(time_out_after_long, (void *)&both_clocks[c]);
        require_full_timeout(both_clocks[c], timedlock_cancellably);
    }
    join_all();
}

static void lock_cancellably(UNUSED void *arg)
{
    allow_cancellation_anywhere();
    pthread_mutex_lock(&mutex);
}

Test(async_cancel, a_waiter_does_not_die_with_the_lock)
{
    OK(pthread_mutex_lock(&mutex));
    struct worker *victim = SPAWN_PARKED(lock_cancellably, NULL);
    OK(pthread_cancel(victim->thread));
    OK(pthread_mutex_unlock(&mutex));
    REQUIRE(join(victim) == PTHREAD_CANCELED);
    OK(pthread_mutex_trylock(&mutex));
}
