#include "posix.h"

#include <string.h>

TestSuite(mutex, .init = harness_start);

static pthread_mutex_t mutex;

static const struct kind {
    const char *name;
    int type;
    pthread_mutex_t initialiser;
} kinds[] = {
    {"normal", PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_INITIALIZER},
    {"adaptive", PTHREAD_MUTEX_ADAPTIVE_NP, PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP},
    {"recursive", PTHREAD_MUTEX_RECURSIVE, PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP},
    {"error-checking", PTHREAD_MUTEX_ERRORCHECK, PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP},
};

/* Each kind, from its static initialiser and from attributes over dirty memory. */
static void for_each_kind(void (*check)(int type))
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        note_case(kinds[i].name);
        memcpy(&mutex, &kinds[i].initialiser, sizeof mutex);
        check(kinds[i].type);
        memset(&mutex, 0xa5, sizeof mutex);
        init_mutex_of_type(&mutex, kinds[i].type);
        check(kinds[i].type);
    }
}

static bool checks_holder(int type)
{
    return type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK;
}

static void relock(int type)
{
    OK(pthread_mutex_lock(&mutex));
    if (type == PTHREAD_MUTEX_RECURSIVE) {
        OK(pthread_mutex_lock(&mutex));
        OK(pthread_mutex_trylock(&mutex));
        OK(pthread_mutex_timedlock(&mutex, &bad_times[0]));
        for (int i = 0; i < 3; i++)
            OK(pthread_mutex_unlock(&mutex));
    } else {
        REQUIRE_EQ(pthread_mutex_trylock(&mutex), EBUSY);
        REQUIRE_EQ(pthread_mutex_timedlock(&mutex, &past_times[0]),
                   type == PTHREAD_MUTEX_ERRORCHECK ? EDEADLK : ETIMEDOUT);
    }
    if (type == PTHREAD_MUTEX_ERRORCHECK)
        REQUIRE_EQ(pthread_mutex_lock(&mutex), EDEADLK);
    REQUIRE_EQ(ELSEWHERE(pthread_mutex_trylock, &mutex), EBUSY);
    OK(pthread_mutex_unlock(&mutex));
    OK(ELSEWHERE(pthread_mutex_trylock, &mutex));
}

Test(mutex, a_second_lock_by_the_holder_depends_on_the_kind)
{
    for_each_kind(relock);
}

static void unlock_wrongly(int type)
{
    int verdict = checks_holder(type) ? EPERM : 0;
    REQUIRE_EQ(pthread_mutex_unlock(&mutex), verdict);
    OK(pthread_mutex_trylock(&mutex));
    struct worker *waiter = SPAWN_BLOCKED(lock_and_unlock, &mutex);
    REQUIRE_EQ(ELSEWHERE(pthread_mutex_unlock, &mutex), verdict);
    if (checks_holder(type))
        OK(pthread_mutex_unlock(&mutex));
    join(waiter);
}

Test(mutex, only_the_checking_kinds_refuse_an_unlock_by_a_stranger)
{
    for_each_kind(unlock_wrongly);
}

static void outlive_the_holder(int type)
{
    OK(ELSEWHERE(pthread_mutex_lock, &mutex));
    REQUIRE_EQ(ELSEWHERE(pthread_mutex_trylock, &mutex), EBUSY);
    REQUIRE_EQ(ELSEWHERE(pthread_mutex_unlock, &mutex), checks_holder(type) ? EPERM : 0);
}

Test(mutex, a_new_thread_does_not_inherit_the_lock_of_a_dead_one)
{
    for_each_kind(outlive_the_holder);
}

static void destroy(UNUSED int type)
{
    OK(pthread_mutex_lock(&mutex));
    REQUIRE_EQ(pthread_mutex_destroy(&mutex), EBUSY);
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_mutex_destroy(&mutex));
    REQUIRE_EQ(pthread_mutex_lock(&mutex), EINVAL);
    REQUIRE_EQ(pthread_mutex_trylock(&mutex), EINVAL);
    REQUIRE_EQ(pthread_mutex_unlock(&mutex), EINVAL);
    OK(pthread_mutex_init(&mutex, NULL));
    lock_and_unlock(&mutex);
}

Test(mutex, destroy_refuses_a_locked_one_and_makes_a_free_one_invalid)
{
    for_each_kind(destroy);
}

static void find_the_holder(UNUSED int type)
{
    OK(pthread_mutex_lock(&mutex));
    REQUIRE_EQ(mutex.__data.__owner, gettid());
    OK(pthread_mutex_unlock(&mutex));
    REQUIRE_EQ(mutex.__data.__owner, 0);
}

Test(mutex, the_holder_is_where_a_debugger_looks)
{
    for_each_kind(find_the_holder);
}

static void ask_for_robustness_and_ceilings(UNUSED int type)
{
    int ceiling;
    REQUIRE_EQ(pthread_mutex_consistent(&mutex), EINVAL);
    REQUIRE_EQ(pthread_mutex_getprioceiling(&mutex, &ceiling), EINVAL);
    REQUIRE_EQ(pthread_mutex_setprioceiling(&mutex, 1, &ceiling), EINVAL);
    OK(pthread_mutex_trylock(&mutex));
}

Test(mutex, an_ordinary_one_has_no_ceiling_and_cannot_be_made_consistent)
{
    for_each_kind(ask_for_robustness_and_ceilings);
}

Test(mutex, the_count_of_a_recursive_one_does_not_overflow)
{
    init_mutex_of_type(&mutex, PTHREAD_MUTEX_RECURSIVE);
    OK(pthread_mutex_lock(&mutex));
    mutex.__data.__count = UINT_MAX - 1;
    OK(pthread_mutex_lock(&mutex));
    REQUIRE_EQ(pthread_mutex_lock(&mutex), EAGAIN);
    REQUIRE_EQ(pthread_mutex_trylock(&mutex), EAGAIN);
    REQUIRE_EQ(pthread_mutex_timedlock(&mutex, &far_times[0]), EAGAIN);
}

static void pass_odd_times(UNUSED int type)
{
    REQUIRE_EQ(pthread_mutex_clocklock(&mutex, CLOCK_PROCESS_CPUTIME_ID, &far_times[0]), EINVAL);
    OK(pthread_mutex_timedlock(&mutex, &bad_times[0]));
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_mutex_timedlock(&mutex, &past_times[0]));
    OK(pthread_mutex_unlock(&mutex));

    OK(ELSEWHERE(pthread_mutex_lock, &mutex));
    for (size_t c = 0; c < COUNT_OF(both_clocks); c++) {
        for (size_t i = 0; i < COUNT_OF(bad_times); i++)
            REQUIRE_EQ(pthread_mutex_clocklock(&mutex, both_clocks[c], &bad_times[i]), EINVAL);
        for (size_t i = 0; i < COUNT_OF(past_times); i++)
            REQUIRE_EQ(pthread_mutex_clocklock(&mutex, both_clocks[c], &past_times[i]), ETIMEDOUT);
    }
    REQUIRE_EQ(pthread_mutex_timedlock(&mutex, &bad_times[1]), EINVAL);
}

Test(mutex, the_time_matters_only_if_it_has_to_wait)
{
    for_each_kind(pass_odd_times);
}

static int clocklock(clockid_t clock, const struct timespec *time)
{
    return pthread_mutex_clocklock(&mutex, clock, time);
}

static int timedlock(UNUSED clockid_t clock, const struct timespec *time)
{
    return pthread_mutex_timedlock(&mutex, time);
}

Test(mutex, a_timeout_is_never_early)
{
    OK(pthread_mutex_lock(&mutex));
    require_full_timeout(CLOCK_REALTIME, timedlock);
    require_full_timeout(CLOCK_REALTIME, clocklock);
    require_full_timeout(CLOCK_MONOTONIC, clocklock);
}

static clockid_t chosen_clock;

static void lock_by(void *time)
{
    OK(clocklock(chosen_clock, time));
    OK(pthread_mutex_unlock(&mutex));
}

Test(mutex, a_far_deadline_waits_for_the_unlock)
{
    for (size_t c = 0; c < COUNT_OF(both_clocks); c++) {
        chosen_clock = both_clocks[c];
        OK(pthread_mutex_lock(&mutex));
        for (size_t i = 0; i < COUNT_OF(far_times); i++)
            SPAWN_BLOCKED(lock_by, (void *)&far_times[i]);
        OK(pthread_mutex_unlock(&mutex));
        join_all();
    }
}

Test(mutex, locking_is_no_cancellation_point)
{
    OK(pthread_mutex_lock(&mutex));
    struct worker *waiters[] = {SPAWN_BLOCKED(lock_and_unlock, &mutex),
                                SPAWN_BLOCKED(lock_by, (void *)&far_times[0])};
    for (size_t i = 0; i < COUNT_OF(waiters); i++)
        OK(pthread_cancel(waiters[i]->thread));
    REQUIRE_EQ(timedlock(CLOCK_REALTIME, (struct timespec[]){time_in(CLOCK_REALTIME, 5 * MS)}),
               ETIMEDOUT);
    OK(pthread_mutex_unlock(&mutex));
    for (size_t i = 0; i < COUNT_OF(waiters); i++)
        REQUIRE(join(waiters[i]) != PTHREAD_CANCELED);
}

static int lock_somehow(void)
{
    clockid_t clock = both_clocks[random_below(2)];
    struct timespec time = time_in(clock, random_below(50 * US));
    switch (random_below(4)) {
    case 0:
        return pthread_mutex_trylock(&mutex);
    case 1:
        return clocklock(clock, &time);
    default:
        return pthread_mutex_lock(&mutex);
    }
}

static long counter;

static void count_under_lock(UNUSED int thread)
{
    for (int i = 0; i < 10; i++) {
        for (int error; (error = lock_somehow()) != 0;)
            REQUIRE(error == EBUSY || error == ETIMEDOUT);
        long seen = counter;
        dawdle();
        counter = seen + 1;
        OK(pthread_mutex_unlock(&mutex));
    }
}

static void contend(UNUSED int type)
{
    counter = 0;
    run_rounds((struct rounds){.threads = 5, .count = 60, .body = count_under_lock});
    REQUIRE_EQ(counter, 5 * 60 * 10);
    OK(pthread_mutex_destroy(&mutex));
}

Test(mutex, every_way_to_lock_excludes_the_others)
{
    for_each_kind(contend);
}

static struct counted {
    pthread_mutex_t mutex;
    int users;
} * counted;

static void make_counted(void)
{
    counted = map_page();
    counted->users = 4;
}

static void drop_reference(UNUSED int thread)
{
    OK(pthread_mutex_lock(&counted->mutex));
    bool last = --counted->users == 0;
    dawdle();
    OK(pthread_mutex_unlock(&counted->mutex));
    if (last) {
        OK(pthread_mutex_destroy(&counted->mutex));
        unmap_page(counted);
    }
}

Test(mutex, the_last_user_may_unmap_it_at_once)
{
    run_rounds((struct rounds){4, 1000, make_counted, drop_reference, NULL});
}

#ifdef __x86_64__
static struct {
    _Alignas(64) pthread_mutex_t mutex;
    _Alignas(64) atomic_int flag;
    _Alignas(64) atomic_int round;
    bool missed[100000];
} sides[2];

/* Each has its own mutex. On a busy machine few rounds overlap, so time ends them too. */
static void store_unlock_and_load(int side)
{
    int64_t end = monotonic_now() + 300 * MS;
    for (int round = 1; round < (int)COUNT_OF(sides[0].missed); round++) {
        atomic_store(&sides[side].round, round);
        while (PEEK(sides[!side].round) < round) {
            if (monotonic_now() > end)
                return;
        }
        OK(pthread_mutex_lock(&sides[side].mutex));
        POKE(sides[side].flag, round);
        pthread_mutex_unlock(&sides[side].mutex);
        sides[side].missed[round] = PEEK(sides[!side].flag) < round;
    }
}

/* POSIX says that it synchronizes memory, and programs take that to mean this. */
Test(mutex, an_unlock_is_a_full_barrier_on_x86)
{
    run_together(2, store_unlock_and_load);
    for (size_t round = 0; round < COUNT_OF(sides[0].missed); round++)
        REQUIRE(!sides[0].missed[round] || !sides[1].missed[round]);
}
#endif
