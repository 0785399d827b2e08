/* A waiter that a signal handler holds, as a collector's does. Only on the futex backend, since the
 * others have locks of their own in which the signal could catch it. */
#include "unit.h"

#include "lot/queue.h"

#include <park/async.h>

#include <semaphore.h>
#include <signal.h>

TestSuite(stopped, .init = harness_start);

static struct subject subject;
static struct attempt victim = {.subject = &subject};
static sem_t has_stopped;
static sem_t may_go_on;

static void stay_until_resumed(UNUSED int signal)
{
    sem_post(&has_stopped);
    while (sem_wait(&may_go_on) != 0)
        continue;
}

/* A thread that is stopped inside its bucket holds that up, which is a known limit. */
static bool stop_outside_the_bucket(void)
{
    park_raw_mutex *bucket = &park_bucket_of(&subject)->lock;
    REQUIRE_EQ(pthread_kill(victim.worker->thread, SIGUSR2), 0);
    REQUIRE_EQ(sem_wait(&has_stopped), 0);
    if (!park_raw_mutex_trylock(bucket)) {
        sem_post(&may_go_on);
        return false;
    }
    park_raw_mutex_unlock(bucket);
    return true;
}

static void stop_a_waiter(const struct wait_kind *kind)
{
    /* ThreadSanitizer puts a handler off until the system call has returned. */
    struct sigaction action = {.sa_handler = stay_until_resumed,
                               .sa_flags = SANITIZE_THREAD ? 0 : SA_RESTART};
    REQUIRE_EQ(sigaction(SIGUSR2, &action, NULL), 0);
    victim.kind = kind;
    block(kind, &subject);
    start_attempt(&victim, make_attempt);
    AWAIT(is_asleep(victim.worker));
    AWAIT(stop_outside_the_bucket());
    sleep_for(1100 * US);
}

static void resume_the_waiter(void)
{
    sem_post(&may_go_on);
    join(victim.worker);
    require_idle(victim.kind, &subject);
}

static void take_it_again(const struct wait_kind *kind)
{
    stop_a_waiter(kind);
    kind->release(&subject);
    note_wait("for a lock that only a stopped thread waits for");
    if (kind->traits & TIMED)
        REQUIRE_EQ(pass_timed(kind, &subject, NO_WAIT, 0), PARK_OK);
    pass(kind, &subject);
    resume_the_waiter();
}

Test(stopped, the_holder_can_take_the_lock_again_without_waiting)
{
    for_each_wait(IN_LOT | EXCLUSIVE, take_it_again);
}

static void serve_the_one_behind(const struct wait_kind *kind)
{
    struct attempt behind = {.kind = kind, .subject = &subject};
    stop_a_waiter(kind);
    start_attempt(&behind, make_attempt);
    finish_attempt(&behind);
    resume_the_waiter();
}

Test(stopped, a_thread_that_queues_behind_it_gets_the_lock)
{
    for_each_wait(IN_LOT | EXCLUSIVE, serve_the_one_behind);
}

static park_mutex mutex;

static void ignore_the_wake(UNUSED uint64_t first, UNUSED uint64_t second)
{
}

static void lock_and_unlock(UNUSED void *arg)
{
    park_mutex_lock(&mutex);
    park_mutex_unlock(&mutex);
}

/* An asynchronous wait that is not polled is a waiter that stops just after its wake. */
Test(stopped, a_thread_at_the_back_of_a_long_queue_gets_past_one_that_was_woken)
{
    park_async waits[PARK_LONG_QUEUE + 1];
    park_source source = {.kind = PARK_SOURCE_MUTEX, .object = &mutex};
    park_deadline timer;
    park_mutex_lock(&mutex);
    for (size_t i = 0; i < COUNT_OF(waits); i++) {
        park_async_begin(&waits[i], source, (park_async_waker){.wake = ignore_the_wake});
        REQUIRE(!park_async_poll(&waits[i], NULL, &timer));
    }
    park_mutex_unlock(&mutex);
    park_mutex_lock(&mutex);
    SPAWN_PARKED(lock_and_unlock, NULL);
    REQUIRE_EQ(PARK_LOAD(&mutex.state, PARK_RELAXED), PARK_MUTEX_LOCKED);
    park_mutex_unlock(&mutex);
    join_all();
    for (size_t i = 0; i < COUNT_OF(waits); i++)
        park_async_cancel(&waits[i]);
}
