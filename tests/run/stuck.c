/* Programs that deadlock, and programs that only look as if they might, for --deadlock. */
#include "locks.h"
#include "stage.h"

#include <dlfcn.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static any_mutex ring[3];
static any_mutex gate;
static any_rwlock table;
static long ring_size;
static _Atomic bool taken_over;

/* Several times what the tests give --deadlock, and its period. */
static void dawdle(void)
{
    sleep_ms(600);
}

static void pass_through(void *mutex)
{
    LOCK(mutex); /* site: bystander */
    UNLOCK(mutex);
}

static void take_two(void *first)
{
    any_mutex *own = first;
    LOCK(own);
    pass_through(&gate);
    LOCK(&ring[(own - ring + 1) % ring_size]); /* site: second */
    require(false);
}

static void cycle(void)
{
    ring_size = strtol(arguments[0], NULL, 10);
    LOCK(&gate);
    for (long i = 0; i < ring_size; i++)
        start_sleeper(take_two, &ring[i]);
    UNLOCK(&gate);
    pass_through(&ring[0]);
}

static void write_table(void *mutex)
{
    LOCK(mutex);
    WRITE_LOCK(&table); /* site: write */
    require(false);
}

static void reader_and_writer(void)
{
    READ_LOCK(&table);
    start_sleeper(write_table, &gate);
    pass_through(&gate);
}

static void join(void)
{
    LOCK(&gate);
    finish(start_sleeper(pass_through, &gate));
}

static void *lock_and_exit(void *mutex)
{
    LOCK(mutex);
    return NULL;
}

static void abandoned(void)
{
    pthread_t thread;
    require(pthread_create(&thread, NULL, lock_and_exit, &gate) == 0);
    finish(thread);
    pass_through(&gate);
}

static void abandoned_by_main(void)
{
    LOCK(&gate);
    start_sleeper(pass_through, &gate);
    pthread_exit(NULL);
}

static void in_child(void)
{
    if (fork() == 0)
        cycle();
    pause();
}

static void long_hold(void)
{
    LOCK(&gate);
    pthread_t waiter = start_sleeper(pass_through, &gate);
    dawdle();
    UNLOCK(&gate);
    finish(waiter);
}

static void take_second_in_time(void *unused)
{
    (void)unused;
    LOCK(&ring[0]);
    require(!LOCK_WITHIN(&ring[1], 2));
    UNLOCK(&ring[0]);
}

static void timed_cycle(void)
{
    LOCK(&ring[1]);
    pthread_t other = start_sleeper(take_second_in_time, NULL);
    require(LOCK_WITHIN(&ring[0], 1000));
    finish(other);
}

static void *unlock_and_hold(void *mutex)
{
    UNLOCK(mutex);
    LOCK(mutex);
    taken_over = true;
    dawdle();
    UNLOCK(mutex);
    return NULL;
}

/* The first holder has passed the mutex on, so it does not wait for itself. */
static void lent(void)
{
    pthread_t thread;
    LOCK(&gate);
    require(pthread_create(&thread, NULL, unlock_and_hold, &gate) == 0);
    while (!taken_over)
        sleep_ms(1);
    pass_through(&gate);
    finish(thread);
}

static void *unlock(void *mutex)
{
    UNLOCK(mutex);
    return NULL;
}

static void lent_then_stuck(void)
{
    pthread_t thread;
    LOCK(&gate);
    require(pthread_create(&thread, NULL, unlock, &gate) == 0);
    finish(thread);
    LOCK(&gate);
    pass_through(&gate);
}

static void many_holds(void)
{
    static any_mutex locks[200];
    for (size_t i = 0; i < sizeof locks / sizeof *locks; i++)
        LOCK(&locks[i]);
    long_hold();
}

static void held_across_fork(void)
{
    LOCK(&gate);
    pid_t child = fork();
    if (child == 0) {
        pthread_t waiter = start_sleeper(pass_through, &gate);
        dawdle();
        UNLOCK(&gate);
        finish(waiter);
        _exit(0);
    }
    UNLOCK(&gate);
    int status;
    require(waitpid(child, &status, 0) == child && status == 0);
}

static void hold_long(void *mutex)
{
    LOCK(mutex);
    dawdle();
    UNLOCK(mutex);
}

static void initialised_again(void)
{
    LOCK(&gate);
    memset(&gate, 0, sizeof gate);
    pthread_t holder = start_sleeper(hold_long, &gate);
    pass_through(&gate);
    finish(holder);
}

static void *exec_without_recorder(void *mutex)
{
    LOCK(mutex);
    taken_over = true;
    await_sleep(getpid());
    execle("/bin/sleep", "sleep", "0.6", NULL, (char *[]){NULL});
    give_up();
}

/* The new program gets the id of the thread that waits. */
static void exec_during_wait(void)
{
    pthread_t thread;
    require(pthread_create(&thread, NULL, exec_without_recorder, &gate) == 0);
    while (!taken_over)
        sched_yield();
    pass_through(&gate);
}

static void *exit_once_stuck(void *unused)
{
    (void)unused;
    while (!taken_over)
        sched_yield();
    await_sleep(getpid());
    _exit(0);
}

static void after_zombie(void)
{
    pid_t child = fork();
    if (child == 0) {
        pthread_t thread;
        require(pthread_create(&thread, NULL, exit_once_stuck, NULL) == 0);
        LOCK(&gate);
        taken_over = true;
        pass_through(&gate);
    }
    require(waitid(P_PID, (id_t)child, &(siginfo_t){0}, WEXITED | WNOWAIT) == 0);
    LOCK(&gate);
    pass_through(&gate);
}

/* A join that went through the loader would clear the error, and could wait for the loader's lock.
 */
static void join_after_dlopen(void)
{
    pthread_t thread;
    require(pthread_create(&thread, NULL, lock_and_exit, &gate) == 0);
    require(dlopen("/dev/null/missing.so", RTLD_NOW) == NULL);
    finish(thread);
    require(dlerror() != NULL);
}

/* A wait that never ends, in a process that stops until the test continues it. */
static void stopped(void)
{
    LOCK(&gate);
    printf("%d\n", getpid());
    fflush(stdout);
    start_sleeper(pass_through, &gate);
    raise(SIGSTOP);
    pause();
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"cycle", cycle},
        {"reader-and-writer", reader_and_writer},
        {"join", join},
        {"abandoned", abandoned},
        {"abandoned-by-main", abandoned_by_main},
        {"in-child", in_child},
        {"long-hold", long_hold},
        {"timed-cycle", timed_cycle},
        {"lent", lent},
        {"lent-then-stuck", lent_then_stuck},
        {"many-holds", many_holds},
        {"held-across-fork", held_across_fork},
        {"initialised-again", initialised_again},
        {"exec-during-wait", exec_during_wait},
        {"after-zombie", after_zombie},
        {"join-after-dlopen", join_after_dlopen},
        {"stopped", stopped},
        {NULL, NULL},
    };
    (void)argc;
    return run_scenario(scenarios, argv);
}
