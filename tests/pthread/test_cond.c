#include "tokens.h"

#include <linux/futex.h>
#include <string.h>
#include <sys/syscall.h>

TestSuite(cond, .init = harness_start);

static void use_clock(clockid_t clock)
{
    pthread_condattr_t attributes;
    OK(pthread_condattr_init(&attributes));
    OK(pthread_condattr_setclock(&attributes, clock));
    memset(&cond, 0xa5, sizeof cond);
    OK(pthread_cond_init(&cond, &attributes));
}

Test(cond, each_signal_wakes_a_waiter_and_a_broadcast_the_rest)
{
    for (int i = 0; i < 6; i++)
        SPAWN_BLOCKED(take_token, NULL);
    for (int i = 0; i < 2; i++)
        give_tokens(1, pthread_cond_signal);
    AWAIT(__atomic_load_n(&tokens, __ATOMIC_RELAXED) == 0);
    give_tokens(4, pthread_cond_broadcast);
    join_all();
    OK(pthread_cond_destroy(&cond));
}

static void wait_for_a_token_once(UNUSED void *arg)
{
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_cond_wait(&cond, &mutex));
    REQUIRE_EQ(tokens, 1);
    OK(pthread_mutex_unlock(&mutex));
}

/* Such a wake comes from the last signal, or from an object that had this address before. */
Test(cond, a_lone_waiter_sleeps_through_a_late_wake)
{
    struct worker *waiter = SPAWN_BLOCKED(wait_for_a_token_once, NULL);
    long woken = 0;
    for (size_t at = 0; at < sizeof cond; at += sizeof(int))
        woken += syscall(SYS_futex, (char *)&cond + at, FUTEX_WAKE_PRIVATE, 1);
    REQUIRE_EQ(woken, 1);
    AWAIT(is_asleep(waiter));
    give_tokens(1, pthread_cond_signal);
    join(waiter);
}

Test(cond, a_far_deadline_waits_for_the_signal)
{
    for (size_t c = 0; c < COUNT_OF(both_clocks); c++) {
        use_clock(both_clocks[c]);
        for (size_t i = 0; i < COUNT_OF(far_times); i++)
            SPAWN_BLOCKED(take_token, (void *)&far_times[i]);
        give_tokens(COUNT_OF(far_times), pthread_cond_broadcast);
        join_all();
    }
}

static bool names_its_clock;

/* The unlock shows that the wait has locked the mutex again. */
static int wait_in_vain(clockid_t clock, const struct timespec *time)
{
    int result;
    OK(pthread_mutex_lock(&mutex));
    do {
        result = names_its_clock ? pthread_cond_clockwait(&cond, &mutex, clock, time)
                                 : pthread_cond_timedwait(&cond, &mutex, time);
    } while (result == 0);
    OK(pthread_mutex_unlock(&mutex));
    return result;
}

Test(cond, a_timeout_is_on_the_right_clock_and_never_early)
{
    require_full_timeout(CLOCK_REALTIME, wait_in_vain);
    for (size_t c = 0; c < COUNT_OF(both_clocks); c++) {
        use_clock(both_clocks[c]);
        names_its_clock = false;
        require_full_timeout(both_clocks[c], wait_in_vain);
        names_its_clock = true;
        require_full_timeout(both_clocks[1 - c], wait_in_vain);
    }
}

Test(cond, odd_times_are_refused_or_due_and_the_mutex_stays_locked)
{
    for (int form = 0; form < 4; form++) {
        clockid_t clock = both_clocks[form % 2];
        names_its_clock = form >= 2;
        use_clock(clock);
        for (size_t i = 0; i < COUNT_OF(bad_times); i++)
            REQUIRE_EQ(wait_in_vain(clock, &bad_times[i]), EINVAL);
        for (size_t i = 0; i < COUNT_OF(past_times); i++)
            REQUIRE_EQ(wait_in_vain(clock, &past_times[i]), ETIMEDOUT);
    }
    REQUIRE_EQ(wait_in_vain(CLOCK_BOOTTIME, &far_times[0]), EINVAL);
}

Test(cond, a_wait_without_the_mutex_fails_and_leaves_nothing_behind)
{
    REQUIRE_EQ(pthread_cond_wait(&cond, &mutex), EPERM);
    init_mutex_of_type(&mutex, PTHREAD_MUTEX_RECURSIVE);
    REQUIRE_EQ(pthread_cond_timedwait(&cond, &mutex, &far_times[0]), EPERM);
    SPAWN_BLOCKED(take_token, NULL);
    give_tokens(1, pthread_cond_signal);
    join_all();
    OK(pthread_cond_destroy(&cond));
    OK(pthread_mutex_destroy(&mutex));
}

static void take_token_locked_twice(UNUSED void *arg)
{
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_mutex_lock(&mutex));
    while (__atomic_load_n(&tokens, __ATOMIC_RELAXED) == 0)
        OK(pthread_cond_wait(&cond, &mutex));
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    REQUIRE_EQ(pthread_mutex_unlock(&mutex), EPERM);
}

Test(cond, a_wait_releases_one_level_of_a_recursive_mutex)
{
    init_mutex_of_type(&mutex, PTHREAD_MUTEX_RECURSIVE);
    SPAWN_BLOCKED(take_token_locked_twice, NULL);
    REQUIRE_EQ(pthread_mutex_trylock(&mutex), EBUSY);
    __atomic_store_n(&tokens, 1, __ATOMIC_RELAXED);
    OK(pthread_cond_signal(&cond));
    join_all();
}

Test(cond, the_mutex_of_a_waiter_cannot_be_destroyed)
{
    SPAWN_BLOCKED(take_token, NULL);
    REQUIRE_EQ(pthread_mutex_destroy(&mutex), EBUSY);
    give_tokens(1, pthread_cond_signal);
    join_all();
    OK(pthread_mutex_destroy(&mutex));
}

static void destroy(UNUSED void *arg)
{
    OK(pthread_cond_destroy(&cond));
}

Test(cond, destroy_outwaits_a_thread_that_is_still_blocked)
{
    struct worker *waiter = SPAWN_BLOCKED(take_token, NULL);
    SPAWN_BLOCKED(destroy, NULL);
    give_tokens(1, pthread_cond_signal);
    join(waiter);
    join_all();
}

static pthread_cond_t *doomed;

static void make_doomed(void)
{
    doomed = map_page();
}

/* Short timeouts race with the broadcast. */
static void wait_or_destroy(int thread)
{
    if (thread == 0)
        spin_for(random_below(60 * US));
    OK(pthread_mutex_lock(&mutex));
    pthread_cond_t *own = doomed;
    while (thread != 0 && doomed) {
        struct timespec time = time_in(CLOCK_REALTIME, thread % 2 ? HOUR : random_below(30 * US));
        int result = pthread_cond_timedwait(own, &mutex, &time);
        REQUIRE(result == 0 || result == ETIMEDOUT);
    }
    if (thread == 0) {
        doomed = NULL;
        OK(pthread_cond_broadcast(own));
        OK(pthread_cond_destroy(own));
        unmap_page(own);
    }
    OK(pthread_mutex_unlock(&mutex));
}

Test(cond, it_may_be_unmapped_straight_after_a_broadcast)
{
    run_rounds((struct rounds){5, 1000, make_doomed, wait_or_destroy, NULL});
}

static atomic_int cleanups;

static void unlock_in_cleanup(UNUSED void *arg)
{
    OK(pthread_mutex_unlock(&mutex));
    ADD(cleanups, 1);
}

static void take_token_cancellably(void *time)
{
    pthread_cleanup_push(unlock_in_cleanup, NULL);
    take_token(time);
    pthread_cleanup_pop(0);
}

Test(cond, a_cancelled_waiter_has_the_mutex_before_its_cleanup_runs)
{
    void *times[] = {NULL, (void *)&far_times[0]};
    for (int i = 0; i < 2; i++) {
        struct worker *waiter = SPAWN_BLOCKED(take_token_cancellably, times[i]);
        OK(pthread_mutex_lock(&mutex));
        OK(pthread_cancel(waiter->thread));
        sleep_for(2 * MS);
        REQUIRE_EQ(PEEK(cleanups), i);
        OK(pthread_mutex_unlock(&mutex));
        REQUIRE(join(waiter) == PTHREAD_CANCELED);
        REQUIRE_EQ(PEEK(cleanups), i + 1);
    }
    OK(pthread_cond_destroy(&cond));
    OK(pthread_mutex_destroy(&mutex));
}

/* It checks no result, since printing a failure would be a cancellation point too. */
static void cancel_self_and_wait(void *time)
{
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_cancel(pthread_self()));
    pthread_cleanup_push(unlock_in_cleanup, NULL);
    if (time)
        pthread_cond_timedwait(&cond, &mutex, time);
    else
        pthread_cond_wait(&cond, &mutex);
    pthread_cleanup_pop(0);
}

Test(cond, a_pending_cancellation_acts_even_if_the_time_has_passed)
{
    REQUIRE(join(SPAWN(cancel_self_and_wait, NULL)) == PTHREAD_CANCELED);
    REQUIRE(join(SPAWN(cancel_self_and_wait, (void *)&past_times[0])) == PTHREAD_CANCELED);
    REQUIRE_EQ(PEEK(cleanups), 2);
}

static void wait_with_cancellation_off(UNUSED void *arg)
{
    int type;
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    take_token(NULL);
    OK(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type));
    REQUIRE_EQ(type, PTHREAD_CANCEL_DEFERRED);
}

Test(cond, a_wait_respects_the_cancel_state_and_keeps_the_type)
{
    struct worker *waiter = SPAWN_BLOCKED(wait_with_cancellation_off, NULL);
    OK(pthread_cancel(waiter->thread));
    give_tokens(1, pthread_cond_signal);
    REQUIRE(join(waiter) != PTHREAD_CANCELED);
}

Test(cond, a_cancelled_waiter_does_not_swallow_a_signal)
{
    for (int round = 0; round < 200; round++) {
        note_round(round);
        int cleanups_before = PEEK(cleanups);
        struct worker *first = SPAWN_BLOCKED(take_token_cancellably, NULL);
        struct worker *second = SPAWN_BLOCKED(take_token, NULL);
        OK(pthread_cancel(first->thread));
        spin_for(random_below(20 * US));
        give_tokens(1, pthread_cond_signal);
        join(first);
        if (PEEK(cleanups) == cleanups_before)
            give_tokens(1, pthread_cond_signal);
        join(second);
    }
}

#ifdef __x86_64__
/* What a program gets that was linked before glibc 2.3.2, when the type had 24 bytes. */
#define OLD(name)                \
    __typeof__(name) old_##name; \
    __asm__(".symver old_" #name ", " #name "@GLIBC_2.2.5")
OLD(pthread_cond_init);
OLD(pthread_cond_destroy);
OLD(pthread_cond_wait);
OLD(pthread_cond_timedwait);
OLD(pthread_cond_signal);
OLD(pthread_cond_broadcast);

static void take_token_as_of_old(UNUSED void *arg)
{
    OK(pthread_mutex_lock(&mutex));
    REQUIRE_EQ(old_pthread_cond_timedwait(&cond, &mutex, &past_times[0]), ETIMEDOUT);
    while (tokens == 0)
        OK(old_pthread_cond_wait(&cond, &mutex));
    tokens--;
    OK(pthread_mutex_unlock(&mutex));
}

Test(cond, the_oldest_version_works_and_stays_within_its_smaller_type)
{
    pthread_condattr_t monotonic;
    OK(pthread_condattr_init(&monotonic));
    OK(pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC));
    memset(&cond, 0xa5, sizeof cond);
    REQUIRE_EQ(old_pthread_cond_init(&cond, &monotonic), EINVAL);
    OK(old_pthread_cond_init(&cond, NULL));
    SPAWN_BLOCKED(take_token_as_of_old, NULL);
    give_tokens(1, old_pthread_cond_signal);
    join_all();
    SPAWN_BLOCKED(take_token_as_of_old, NULL);
    SPAWN_BLOCKED(take_token_as_of_old, NULL);
    give_tokens(2, old_pthread_cond_broadcast);
    join_all();
    OK(old_pthread_cond_destroy(&cond));
    for (size_t i = 24; i < sizeof cond; i++)
        REQUIRE_EQ((uint8_t)cond.__size[i], 0xa5);
}
#endif
