/* What holds only under the preload. This program links libpark.so too. */
#include "posix.h"

#include <linux/futex.h>
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>

TestSuite(preloaded, .init = harness_start);

static pthread_mutex_t mutex;
static pthread_cond_t cond;
static pthread_rwlock_t rwlock;
static pthread_barrier_t barrier;
static bool done;

static void wait_until_done(void *time)
{
    OK(pthread_mutex_lock(&mutex));
    while (!done)
        OK(time ? pthread_cond_timedwait(&cond, &mutex, time) : pthread_cond_wait(&cond, &mutex));
    OK(pthread_mutex_unlock(&mutex));
}

static void finish(void)
{
    OK(pthread_mutex_lock(&mutex));
    done = true;
    OK(pthread_cond_broadcast(&cond));
    OK(pthread_mutex_unlock(&mutex));
    join_all();
}

static void cross(UNUSED void *arg)
{
    pthread_barrier_wait(&barrier);
}

static void lock_natively(void *native)
{
    park_mutex_lock(native);
    park_mutex_unlock(native);
}

/* SPAWN_PARKED watches libpark.so's statistics. */
Test(preloaded, pthread_objects_and_native_ones_wait_in_one_lot)
{
    static park_mutex native;
    SPAWN_PARKED(wait_until_done, NULL);
    OK(pthread_barrier_init(&barrier, NULL, 2));
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_rwlock_wrlock(&rwlock));
    park_mutex_lock(&native);
    SPAWN_PARKED(lock_and_unlock, &mutex);
    SPAWN_PARKED(read_and_unlock, &rwlock);
    SPAWN_PARKED(write_and_unlock, &rwlock);
    SPAWN_PARKED(cross, NULL);
    SPAWN_PARKED(lock_natively, &native);
    park_mutex_unlock(&native);
    OK(pthread_rwlock_unlock(&rwlock));
    OK(pthread_mutex_unlock(&mutex));
    cross(NULL);
    finish();
}

static void wait_natively(void *event)
{
    REQUIRE_EQ(park_event_wait_timed(event, PARK_FOREVER, PARK_INTERRUPTIBLE), PARK_INTR);
}

Test(preloaded, a_signal_still_interrupts_a_native_wait)
{
    static park_event never;
    catch_signals(SA_RESTART);
    signal_and_join(SPAWN(wait_natively, &never));
}

Test(preloaded, unlocking_a_free_rwlock_is_an_error_and_does_no_harm)
{
    REQUIRE_EQ(pthread_rwlock_unlock(&rwlock), EPERM);
    write_and_unlock(&rwlock);
}

static void release_and_write(void)
{
    OK(pthread_rwlock_unlock(&rwlock));
    write_and_unlock(&rwlock);
}

/* glibc leaves the lock to the parent's writer, and takes a child's write unlock for a reader's. */
Test(preloaded, an_rwlock_held_across_fork_is_usable_whoever_waited)
{
    int (*const locks[])(pthread_rwlock_t *) = {pthread_rwlock_rdlock, pthread_rwlock_wrlock};
    for (size_t i = 0; i < COUNT_OF(locks); i++) {
        OK(locks[i](&rwlock));
        SPAWN_PARKED(write_and_unlock, &rwlock);
        require_child_succeeds(release_and_write);
        OK(pthread_rwlock_unlock(&rwlock));
        join_all();
    }
}

/* A test may not set the machine's clock. It can move the one that the library reads, and it can
 * see that the kernel was given a time on the wall clock, which the kernel then follows. */
static atomic_long wall_step;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved. */
int clock_gettime(clockid_t clock, struct timespec *time)
{
    int result = (int)syscall(SYS_clock_gettime, clock, time);
    if (clock == CLOCK_REALTIME)
        time->tv_sec += PEEK(wall_step);
    return result;
}

static bool sleeps_on_wall_clock(const struct worker *worker)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/self/task/%d/syscall", PEEK(worker->id));
    FILE *file = fopen(text, "r");
    if (!file)
        return false;
    if (!fgets(text, sizeof text, file))
        text[0] = '\0';
    fclose(file);
    char *next = text;
    long number = strtol(next, &next, 10);
    strtoul(next, &next, 16);
    return number == SYS_futex && (strtoul(next, NULL, 16) & FUTEX_CLOCK_REALTIME);
}

static void write_by(void *time)
{
    OK(pthread_rwlock_timedwrlock(&rwlock, time));
}

Test(preloaded, the_kernel_gets_a_deadline_on_the_wall_clock_as_such)
{
    struct timespec time = time_in(CLOCK_REALTIME, HOUR);
    OK(pthread_rwlock_rdlock(&rwlock));
    struct worker *waiter = SPAWN_PARKED(wait_until_done, &time);
    struct worker *writer = SPAWN_PARKED(write_by, &time);
    AWAIT(sleeps_on_wall_clock(waiter) && sleeps_on_wall_clock(writer));
    OK(pthread_rwlock_unlock(&rwlock));
    finish();
}

static void lock_in_vain(void *time)
{
    REQUIRE_EQ(pthread_mutex_timedlock(&mutex, time), ETIMEDOUT);
}

Test(preloaded, a_timed_lock_follows_a_step_of_the_wall_clock)
{
    struct timespec time = time_in(CLOCK_REALTIME, HOUR);
    OK(pthread_mutex_lock(&mutex));
    struct worker *waiter = SPAWN_PARKED(lock_in_vain, &time);
    POKE(wall_step, 7200);
    /* The kernel's clock has not moved, so a sleep that relies on it needs a nudge. */
    AWAIT(PEEK(waiter->finished) || sleeps_on_wall_clock(waiter));
    catch_signals(0);
    signal_and_join(waiter);
}
