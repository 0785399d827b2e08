/* Process-shared, robust and priority-protocol objects, alone and paired with ordinary ones. */
#include "posix.h"

#include <sys/wait.h>

TestSuite(special, .init = harness_start);

static pthread_mutex_t mutex;
static pthread_cond_t cond;

static void init_special_mutex(pthread_mutex_t *object, int (*set)(pthread_mutexattr_t *, int),
                               int value)
{
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(set(&attributes, value));
    OK(pthread_mutex_init(object, &attributes));
}

static struct shared {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    pthread_rwlock_t rwlock;
    pthread_barrier_t barrier;
    int turn;
    int writes;
} * shared;

enum {
    TURNS = 200
};

/* Side 1 calls glibc directly, as a process without the preload does. */
#define ON_SIDE(name) (side == 1 ? IN_GLIBC(name) : (name))

static void play(int side)
{
    for (int i = 0; i < TURNS; i++) {
        OK(ON_SIDE(pthread_mutex_lock)(&shared->mutex));
        while (shared->turn % 2 != side)
            OK(ON_SIDE(pthread_cond_wait)(&shared->cond, &shared->mutex));
        shared->turn++;
        OK((i % 2 ? ON_SIDE(pthread_cond_signal) : ON_SIDE(pthread_cond_broadcast))(&shared->cond));
        OK(ON_SIDE(pthread_mutex_unlock)(&shared->mutex));

        OK(ON_SIDE(pthread_rwlock_wrlock)(&shared->rwlock));
        int seen = shared->writes;
        dawdle();
        shared->writes = seen + 1;
        OK(ON_SIDE(pthread_rwlock_unlock)(&shared->rwlock));
        ON_SIDE(pthread_barrier_wait)(&shared->barrier);
        OK(ON_SIDE(pthread_rwlock_rdlock)(&shared->rwlock));
        REQUIRE(shared->writes >= 2 * (i + 1));
        OK(ON_SIDE(pthread_rwlock_unlock)(&shared->rwlock));
    }
}

static void play_second(void)
{
    play(1);
}

static void play_in_a_process_or_here(int thread)
{
    if (thread == 0)
        play(0);
    else
        require_child_succeeds(play_second);
}

static void make_shared(void)
{
    pthread_rwlockattr_t for_rwlock;
    pthread_barrierattr_t for_barrier;
    shared = map_page();
    init_special_mutex(&shared->mutex, pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED);
    init_shared_cond(&shared->cond);
    OK(pthread_rwlockattr_init(&for_rwlock));
    OK(pthread_rwlockattr_setpshared(&for_rwlock, PTHREAD_PROCESS_SHARED));
    OK(pthread_rwlock_init(&shared->rwlock, &for_rwlock));
    OK(pthread_barrierattr_init(&for_barrier));
    OK(pthread_barrierattr_setpshared(&for_barrier, PTHREAD_PROCESS_SHARED));
    OK(pthread_barrier_init(&shared->barrier, &for_barrier, 2));
}

Test(special, shared_objects_work_with_a_process_that_uses_glibc)
{
    make_shared();
    run_together(2, play_in_a_process_or_here);
    REQUIRE_EQ(shared->turn, 2 * TURNS);
    REQUIRE_EQ(shared->writes, 2 * TURNS);
    OK(pthread_mutex_destroy(&shared->mutex));
    OK(pthread_cond_destroy(&shared->cond));
    OK(pthread_rwlock_destroy(&shared->rwlock));
    OK(pthread_barrier_destroy(&shared->barrier));
}

Test(special, the_try_and_timed_calls_see_what_glibc_holds)
{
    const struct timespec *past = &past_times[0];
    make_shared();
    OK(ELSEWHERE(IN_GLIBC(pthread_mutex_lock), &shared->mutex));
    REQUIRE_EQ(pthread_mutex_trylock(&shared->mutex), EBUSY);
    REQUIRE_EQ(pthread_mutex_timedlock(&shared->mutex, past), ETIMEDOUT);
    OK(ELSEWHERE(IN_GLIBC(pthread_rwlock_rdlock), &shared->rwlock));
    REQUIRE_EQ(pthread_rwlock_trywrlock(&shared->rwlock), EBUSY);
    REQUIRE_EQ(pthread_rwlock_timedwrlock(&shared->rwlock, past), ETIMEDOUT);
    OK(pthread_rwlock_tryrdlock(&shared->rwlock));
    OK(pthread_rwlock_timedrdlock(&shared->rwlock, past));
    for (int i = 0; i < 3; i++)
        OK(IN_GLIBC(pthread_rwlock_unlock)(&shared->rwlock));
    OK(pthread_rwlock_trywrlock(&shared->rwlock));
}

static int turn;

static void take_turn(int thread)
{
    OK(pthread_mutex_lock(&mutex));
    while (turn % 3 != thread)
        OK(pthread_cond_wait(&cond, &mutex));
    turn++;
    OK(pthread_cond_broadcast(&cond));
    OK(pthread_mutex_unlock(&mutex));
}

static void pair_with_cond(const char *name)
{
    note_case(name);
    run_rounds((struct rounds){.threads = 3, .count = 100, .body = take_turn});
    OK(pthread_mutex_lock(&mutex));
    REQUIRE_EQ(pthread_cond_timedwait(&cond, &mutex, &past_times[0]), ETIMEDOUT);
    REQUIRE_EQ(pthread_cond_clockwait(&cond, &mutex, CLOCK_MONOTONIC, &past_times[0]), ETIMEDOUT);
    REQUIRE_EQ(ELSEWHERE(pthread_mutex_trylock, &mutex), EBUSY);
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_mutex_destroy(&mutex));
}

Test(special, each_special_mutex_pairs_with_an_ordinary_condition)
{
    init_special_mutex(&mutex, pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED);
    pair_with_cond("shared");
    init_special_mutex(&mutex, pthread_mutexattr_setrobust, PTHREAD_MUTEX_ROBUST);
    pair_with_cond("robust");
    init_special_mutex(&mutex, pthread_mutexattr_setprotocol, PTHREAD_PRIO_INHERIT);
    pair_with_cond("inheriting");
}

Test(special, each_ordinary_mutex_pairs_with_a_shared_condition)
{
    init_shared_cond(&cond);
    for (int type = 0; type <= PTHREAD_MUTEX_ADAPTIVE_NP; type++) {
        init_mutex_of_type(&mutex, type);
        if (type == PTHREAD_MUTEX_ERRORCHECK || type == PTHREAD_MUTEX_RECURSIVE)
            REQUIRE_EQ(pthread_cond_wait(&cond, &mutex), EPERM);
        pair_with_cond("a shared condition");
    }
}

static void wait_for_a_turn(UNUSED void *arg)
{
    take_turn(1);
}

Test(special, one_cannot_be_destroyed_during_a_wait_on_an_ordinary_condition)
{
    for (int form = 0; form < 2; form++) {
        if (form == 0)
            init_special_mutex(&mutex, pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED);
        else
            init_special_mutex(&mutex, pthread_mutexattr_setprotocol, PTHREAD_PRIO_INHERIT);
        turn = 0;
        SPAWN_BLOCKED(wait_for_a_turn, NULL);
        REQUIRE_EQ(pthread_mutex_destroy(&mutex), EBUSY);
        take_turn(0);
        join_all();
        OK(pthread_mutex_destroy(&mutex));
    }
}

static pthread_cond_t ordinary;
static int counter;
static bool has_waited;

static void start_ordinary(void)
{
    OK(pthread_mutex_destroy(&mutex));
    init_mutex_of_type(&mutex, (int)random_below(4));
    counter = 0;
    has_waited = false;
}

/* Thread 0 makes the mutex's first wait on a shared condition, while the others are after it. */
static void count_around_a_shared_wait(int thread)
{
    for (int i = 0; i < 4; i++) {
        if (thread != 1 || pthread_mutex_trylock(&mutex) != 0)
            OK(pthread_mutex_lock(&mutex));
        while (thread == 2 && !has_waited)
            OK(pthread_cond_wait(&ordinary, &mutex));
        if (thread == 0 && i == 1) {
            sleep_for(random_below(40 * US));
            REQUIRE_EQ(pthread_cond_timedwait(&cond, &mutex, &past_times[0]), ETIMEDOUT);
            has_waited = true;
            OK(pthread_cond_signal(&ordinary));
        }
        int seen = counter;
        spin_for(random_below(2 * US));
        counter = seen + 1;
        OK(pthread_mutex_unlock(&mutex));
    }
}

static void require_full_count(void)
{
    REQUIRE_EQ(counter, 6 * 4);
}

Test(special, a_contended_mutex_goes_on_excluding_when_it_first_meets_a_shared_condition)
{
    init_shared_cond(&cond);
    run_rounds(
        (struct rounds){6, 600, start_ordinary, count_around_a_shared_wait, require_full_count});
}

static void wait_for_a_dying_holder(UNUSED void *arg)
{
    int result = 0;
    OK(pthread_mutex_lock(&mutex));
    while (result == 0)
        result = pthread_cond_timedwait(&cond, &mutex, &far_times[0]);
    REQUIRE_EQ(result, EOWNERDEAD);
    OK(pthread_mutex_consistent(&mutex));
    OK(pthread_mutex_unlock(&mutex));
}

Test(special, the_death_of_a_robust_holder_is_reported_by_a_lock_and_by_a_wait)
{
    init_special_mutex(&mutex, pthread_mutexattr_setrobust, PTHREAD_MUTEX_ROBUST);
    REQUIRE_EQ(pthread_cond_wait(&cond, &mutex), EPERM);
    struct worker *waiter = SPAWN_BLOCKED(wait_for_a_dying_holder, NULL);
    OK(ELSEWHERE(pthread_mutex_lock, &mutex));
    OK(pthread_cond_signal(&cond));
    join(waiter);

    OK(ELSEWHERE(pthread_mutex_lock, &mutex));
    REQUIRE_EQ(pthread_mutex_lock(&mutex), EOWNERDEAD);
    OK(pthread_mutex_unlock(&mutex));
    REQUIRE_EQ(pthread_mutex_lock(&mutex), ENOTRECOVERABLE);
}

Test(special, a_priority_ceiling_is_kept_and_locking_has_glibcs_verdict)
{
    int ceiling;
    init_special_mutex(&mutex, pthread_mutexattr_setprotocol, PTHREAD_PRIO_PROTECT);
    OK(pthread_mutex_setprioceiling(&mutex, 7, &ceiling));
    OK(pthread_mutex_getprioceiling(&mutex, &ceiling));
    REQUIRE_EQ(ceiling, 7);
    /* It depends on the scheduling policy, and on the right to change it. */
    int verdict = ELSEWHERE(IN_GLIBC(pthread_mutex_trylock), &mutex);
    init_special_mutex(&mutex, pthread_mutexattr_setprotocol, PTHREAD_PRIO_PROTECT);
    REQUIRE_EQ(ELSEWHERE(pthread_mutex_trylock, &mutex), verdict);
}
