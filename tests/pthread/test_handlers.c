/* Signal handlers that interrupt a waiting thread, or keep it. */
#include "stops.h"
#include "tokens.h"

#include <signal.h>

TestSuite(handlers, .init = harness_start);

static pthread_rwlock_t rwlock;
static atomic_int handled;

static void leave_errno_set(UNUSED int signal)
{
    errno = ECHILD;
    ADD(handled, 1);
}

static void interrupt(struct worker *worker)
{
    for (int i = 0; i < 3; i++) {
        int before = PEEK(handled);
        AWAIT(is_asleep(worker));
        OK(pthread_kill(worker->thread, SIGUSR1));
        AWAIT(PEEK(handled) != before);
    }
    AWAIT(is_asleep(worker));
}

Test(handlers, one_that_leaves_errno_set_ends_no_wait)
{
    const int flags[] = {0, SA_RESTART};
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        struct sigaction action = {.sa_handler = leave_errno_set, .sa_flags = flags[i]};
        OK(sigaction(SIGUSR1, &action, NULL));
        interrupt(SPAWN_BLOCKED(take_token, NULL));
        interrupt(SPAWN_BLOCKED(take_token, (void *)&far_times[0]));
        OK(pthread_mutex_lock(&mutex));
        OK(pthread_rwlock_wrlock(&rwlock));
        interrupt(SPAWN_BLOCKED(lock_and_unlock, &mutex));
        interrupt(SPAWN_BLOCKED(read_and_unlock, &rwlock));
        interrupt(SPAWN_BLOCKED(write_and_unlock, &rwlock));
        OK(pthread_rwlock_unlock(&rwlock));
        OK(pthread_mutex_unlock(&mutex));
        give_tokens(2, pthread_cond_broadcast);
        join_all();
    }
}

Test(handlers, a_stopped_waiter_keeps_a_mutex_from_nobody)
{
    OK(pthread_mutex_lock(&mutex));
    struct worker *first = SPAWN_BLOCKED(lock_and_unlock, &mutex);
    struct worker *second = SPAWN_BLOCKED(lock_and_unlock, &mutex);
    sleep_for(2 * MS); /* so that a hand-off is due */
    stop(first);
    OK(pthread_mutex_unlock(&mutex));
    join(second);
    OK(pthread_mutex_trylock(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    lock_and_unlock(&mutex);
    resume();
    join(first);
}

static void stop_inside_a_wait(void *own_cond)
{
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
    OK(pthread_mutex_lock(&own));
    stop_at_next_write(own_cond);
    REQUIRE_EQ(pthread_cond_timedwait(own_cond, &own, &past_times[0]), ETIMEDOUT);
}

/* So many that some would share any bucket with the stopped thread's. */
Test(handlers, a_thread_that_is_stopped_inside_a_call_holds_up_no_other_object)
{
    static pthread_cond_t others[4096];
    SPAWN_STOPPED(stop_inside_a_wait, map_page());
    OK(pthread_mutex_lock(&mutex));
    for (size_t i = 0; i < COUNT_OF(others); i++)
        REQUIRE_EQ(pthread_cond_timedwait(&others[i], &mutex, &past_times[2]), ETIMEDOUT);
    resume();
    join_all();
}

static pthread_barrier_t barrier;

static void cross(UNUSED void *arg)
{
    pthread_barrier_wait(&barrier);
}

static void destroy_barrier(UNUSED void *arg)
{
    OK(pthread_barrier_destroy(&barrier));
}

Test(handlers, destroying_a_barrier_waits_for_a_thread_that_has_not_left_it)
{
    OK(pthread_barrier_init(&barrier, NULL, 2));
    stop(SPAWN_BLOCKED(cross, NULL));
    cross(NULL);
    SPAWN_BLOCKED(destroy_barrier, NULL);
    resume();
    join_all();
}
