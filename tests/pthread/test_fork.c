#include "posix.h"

TestSuite(forking, .init = harness_start);

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static bool done;

/* After this long, a release would hand the lock to a waiter of the parent's. */
static void let_waiters_age(void)
{
    sleep_for(2 * MS);
}

static void contend(UNUSED int thread)
{
    OK(pthread_mutex_lock(&mutex));
    dawdle();
    OK(pthread_mutex_unlock(&mutex));
}

static void unlock_and_contend(void)
{
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_mutex_trylock(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    run_rounds((struct rounds){.threads = 3, .count = 50, .body = contend});
}

static void unlock_and_lock(void)
{
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_mutex_trylock(&mutex));
    REQUIRE_EQ(mutex.__data.__owner, gettid());
}

Test(forking, the_child_can_use_a_mutex_that_was_held_with_waiters)
{
    OK(pthread_mutex_lock(&mutex));
    for (int i = 0; i < 3; i++)
        SPAWN_BLOCKED(lock_and_unlock, &mutex);
    let_waiters_age();
    require_child_succeeds(unlock_and_contend);
    require_success(run_child(fork, unlock_and_lock));
    require_success(run_child(_Fork, unlock_and_lock));
    OK(pthread_mutex_unlock(&mutex));
    join_all();
}

static void fail_to_unlock_and_start_anew(void)
{
    REQUIRE_EQ(pthread_mutex_unlock(&mutex), EPERM);
    REQUIRE_EQ(pthread_mutex_trylock(&mutex), EBUSY);
    init_mutex_of_type(&mutex, PTHREAD_MUTEX_RECURSIVE);
    lock_and_unlock(&mutex);
}

Test(forking, the_child_is_a_stranger_to_a_mutex_that_checks_its_holder)
{
    const int types[] = {PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_RECURSIVE};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        init_mutex_of_type(&mutex, types[i]);
        OK(pthread_mutex_lock(&mutex));
        require_child_succeeds(fail_to_unlock_and_start_anew);
        OK(pthread_mutex_unlock(&mutex));
    }
}

static void read_again_and_release(void)
{
    read_and_unlock(&rwlock);
    OK(pthread_rwlock_unlock(&rwlock));
}

static void release_and_write(void)
{
    read_again_and_release();
    write_and_unlock(&rwlock);
}

static void start_rwlock_anew(void)
{
    OK(pthread_rwlock_init(&rwlock, NULL));
    OK(pthread_rwlock_rdlock(&rwlock));
    SPAWN_BLOCKED(write_and_unlock, &rwlock);
    release_and_write();
    join_all();
}

Test(forking, the_child_can_use_a_read_lock_that_was_held)
{
    OK(pthread_rwlock_rdlock(&rwlock));
    require_child_succeeds(release_and_write);
    SPAWN_BLOCKED(write_and_unlock, &rwlock);
    let_waiters_age();
    require_child_succeeds(read_again_and_release);
    require_child_succeeds(start_rwlock_anew);
    OK(pthread_rwlock_unlock(&rwlock));
    join_all();
}

static void wait_until_done(UNUSED void *arg)
{
    OK(pthread_mutex_lock(&mutex));
    while (!done)
        OK(pthread_cond_wait(&cond, &mutex));
    OK(pthread_mutex_unlock(&mutex));
}

static void finish(void)
{
    OK(pthread_mutex_lock(&mutex));
    done = true;
    OK(pthread_cond_signal(&cond));
    OK(pthread_mutex_unlock(&mutex));
    join_all();
}

static void start_cond_anew(void)
{
    OK(pthread_cond_init(&cond, NULL));
    SPAWN_BLOCKED(wait_until_done, NULL);
    finish();
}

Test(forking, a_signal_in_the_child_does_not_go_to_a_waiter_of_the_parent)
{
    SPAWN_BLOCKED(wait_until_done, NULL);
    require_child_succeeds(start_cond_anew);
    finish();
}
