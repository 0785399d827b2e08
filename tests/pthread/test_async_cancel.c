/* POSIX leaves it undefined to cancel a thread asynchronously while it waits for a lock. Programs
 * do it, since glibc's mutex survives that. Its rwlock does not, so these run only preloaded. */
#include "posix.h"

#include <signal.h>
#include <sys/mman.h>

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
    struct worker *victim = SPAWN_BLOCKED(lock_cancellably, NULL);
    OK(pthread_cancel(victim->thread));
    OK(pthread_mutex_unlock(&mutex));
    REQUIRE(join(victim) == PTHREAD_CANCELED);
    OK(pthread_mutex_trylock(&mutex));
}

static pthread_cond_t cond;

/* The mutex checks its holder. */
static void unlock_in_cleanup(UNUSED void *arg)
{
    OK(pthread_mutex_unlock(&mutex));
}

static void wait_cancellably(UNUSED void *arg)
{
    OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(unlock_in_cleanup, NULL);
    allow_cancellation_anywhere();
    for (;;)
        pthread_cond_wait(&cond, &mutex);
    pthread_cleanup_pop(0);
}

static void wait_once(UNUSED void *arg)
{
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_cond_wait(&cond, &mutex));
    OK(pthread_mutex_unlock(&mutex));
}

Test(async_cancel, a_condition_waiter_cancelled_as_it_relocks_has_the_mutex_and_yields_its_signal)
{
    init_mutex_of_type(&mutex, PTHREAD_MUTEX_ERRORCHECK);
    struct worker *victim = SPAWN_BLOCKED(wait_cancellably, NULL);
    struct worker *next = SPAWN_BLOCKED(wait_once, NULL);
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_cond_signal(&cond));
    AWAIT(__atomic_load_n(&mutex.__data.__lock, __ATOMIC_RELAXED) == 2); /* it waits for this */
    OK(pthread_cancel(victim->thread));
    OK(pthread_mutex_unlock(&mutex));
    REQUIRE(join(victim) == PTHREAD_CANCELED);
    join(next);
    OK(pthread_mutex_destroy(&mutex));
}

static void *page;

static void cancel_this_thread(UNUSED int signal)
{
    mprotect(page, 1, PROT_READ | PROT_WRITE);
    pthread_cancel(pthread_self());
}

/* The wait's first write to the variable faults. */
static void wait_and_be_cancelled_as_it_enters(UNUSED void *arg)
{
    struct sigaction action = {.sa_handler = cancel_this_thread, .sa_flags = SA_RESETHAND};
    OK(sigaction(SIGSEGV, &action, NULL));
    OK(mprotect(page, 1, PROT_READ));
    OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(unlock_in_cleanup, NULL);
    allow_cancellation_anywhere();
    pthread_cond_wait(page, &mutex);
    pthread_cleanup_pop(0);
}

Test(async_cancel, a_condition_waiter_that_is_cancelled_as_it_enters_leaves_the_variable_usable)
{
    init_mutex_of_type(&mutex, PTHREAD_MUTEX_ERRORCHECK);
    page = map_page();
    REQUIRE(join(SPAWN(wait_and_be_cancelled_as_it_enters, NULL)) == PTHREAD_CANCELED);
    OK(pthread_mutex_lock(&mutex));
    REQUIRE_EQ(pthread_cond_timedwait(page, &mutex, &past_times[0]), ETIMEDOUT);
}
