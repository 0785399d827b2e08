/* Programs that deadlock, and programs that only look as if they might, for --deadlock.
 *
 * A lock that changes hands has no known holder until the waiter is woken, and a slow unlock could
 * outlast the tests' short limit. So no thread here unlocks for one that sleeps in its wait. */
#include "locks.h"
#include "stage.h"

#include <dlfcn.h>
#include <pty.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static any_mutex ring[3];
static any_mutex gate;
static any_rwlock table;
static long ring_size;
static sem_t go;
static _Atomic bool taken_over;
static _Atomic bool main_is_about_to_wait;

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

static void await_flag(const _Atomic bool *flag)
{
    while (!*flag)
        sched_yield();
}

static void await_main_in_its_wait(void)
{
    await_flag(&main_is_about_to_wait);
    await_sleep(getpid());
}

static void take_two(void *first)
{
    any_mutex *own = first;
    LOCK(own);
    require(sem_wait(&go) == 0);
    LOCK(&ring[(own - ring + 1) % ring_size]); /* site: second */
    require(false);
}

static void *close_ring(void *unused)
{
    await_main_in_its_wait();
    for (long i = 0; i < ring_size; i++)
        sem_post(&go);
    return unused;
}

static void cycle(void)
{
    ring_size = strtol(arguments[0], NULL, 10);
    require(sem_init(&go, 0, 0) == 0);
    for (long i = 0; i < ring_size; i++)
        start_sleeper(take_two, &ring[i]);
    start_thread(close_ring, NULL);
    main_is_about_to_wait = true;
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
    finish(start_thread(lock_and_exit, &gate));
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

static void keep_a_waiter(void)
{
    start_sleeper(pass_through, &gate);
    dawdle();
    _exit(0);
}

static void long_hold(void)
{
    LOCK(&gate);
    keep_a_waiter();
}

static void take_two_in_time(void *first)
{
    LOCK(first);
    require(sem_wait(&go) == 0);
    require(LOCK_WITHIN(first == ring ? &ring[1] : ring, 1000));
}

static void timed_cycle(void)
{
    require(sem_init(&go, 0, 0) == 0);
    for (int i = 0; i < 2; i++)
        start_sleeper(take_two_in_time, &ring[i]);
    for (int i = 0; i < 2; i++)
        sem_post(&go);
    dawdle();
}

static void *hold_to_the_end(void *mutex)
{
    LOCK(mutex);
    taken_over = true;
    await_main_in_its_wait();
    dawdle();
    _exit(0);
}

static void wait_for_new_holder(void *(*holder)(void *mutex))
{
    start_thread(holder, &gate);
    await_flag(&taken_over);
    main_is_about_to_wait = true;
    pass_through(&gate);
    give_up();
}

static void *unlock_and_hold(void *mutex)
{
    UNLOCK(mutex);
    return hold_to_the_end(mutex);
}

/* The first holder has passed the mutex on, so it does not wait for itself. */
static void lent(void)
{
    LOCK(&gate);
    wait_for_new_holder(unlock_and_hold);
}

static void *unlock(void *mutex)
{
    UNLOCK(mutex);
    return NULL;
}

static void lent_then_stuck(void)
{
    LOCK(&gate);
    finish(start_thread(unlock, &gate));
    LOCK(&gate);
    pass_through(&gate);
}

static void hold_more_than_are_listed(void)
{
    static any_mutex locks[200];
    for (size_t i = 0; i < sizeof locks / sizeof *locks; i++)
        LOCK(&locks[i]);
}

static void many_holds(void)
{
    hold_more_than_are_listed();
    long_hold();
}

static pid_t fork_by(const char *way)
{
    int master;
    if (strcmp(way, "daemon") == 0)
        return daemon(1, 1);
    if (strcmp(way, "forkpty") == 0)
        return forkpty(&master, NULL, NULL, NULL);
    return strcmp(way, "_Fork") == 0 ? _Fork() : fork();
}

/* daemon ends its caller, so the first process stays apart, and outlives both of the others. */
static void held_across_fork(void)
{
    require(prctl(PR_SET_CHILD_SUBREAPER, 1UL, 0UL, 0UL, 0UL) == 0);
    if (fork() == 0) {
        LOCK(&gate);
        pid_t child = fork_by(arguments[0]);
        require(child >= 0);
        if (child == 0)
            keep_a_waiter();
        UNLOCK(&gate);
    }
    for (int status; wait(&status) > 0;)
        require(status == 0);
}

static void many_holds_across_fork(void)
{
    hold_more_than_are_listed();
    LOCK(&gate);
    pid_t child = fork();
    if (child == 0)
        keep_a_waiter();
    finish_child(child);
}

static void initialised_again(void)
{
    LOCK(&gate);
    memset(&gate, 0, sizeof gate);
    wait_for_new_holder(hold_to_the_end);
}

static void dawdle_in_handler(int number)
{
    (void)number;
    taken_over = true;
    await_main_in_its_wait();
    dawdle();
    _exit(0);
}

static void read_table(void *rwlock)
{
    READ_LOCK(rwlock);
}

/* Nobody else holds the lock, but its waiter is kept from going on. A mutex's waiter wakes now and
 * then, so the signal could stop that one with a bucket locked. */
static void suspended(void)
{
    require(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = dawdle_in_handler}, NULL) == 0);
    WRITE_LOCK(&table);
    require(pthread_kill(start_sleeper(read_table, &table), SIGUSR1) == 0);
    await_flag(&taken_over);
    WRITE_UNLOCK(&table);
    main_is_about_to_wait = true;
    pause();
}

/* As a setuid program does. /proc then says little about it, except to a privileged reader. */
static void hide(void)
{
    require(prctl(PR_SET_DUMPABLE, 0UL, 0UL, 0UL, 0UL) == 0);
}

/* On a futex, like a thread that waits for a lock. */
static void sleep_on_futex(void)
{
    struct timespec end;
    clock_gettime(CLOCK_MONOTONIC, &end);
    end.tv_sec++;
    require(sem_init(&go, 0, 0) == 0);
    sem_clockwait(&go, CLOCK_MONOTONIC, &end);
}

static void hide_and_sleep(void)
{
    hide();
    sleep_on_futex();
}

static void hidden_self_wait(void)
{
    hide();
    LOCK(&gate);
    pass_through(&gate);
}

static void hidden_cycle(void)
{
    hide();
    reader_and_writer();
}

static void *exec_without_recorder(void *mutex)
{
    LOCK(mutex);
    taken_over = true;
    await_main_in_its_wait();
    execle("/proc/self/exe", "stuck", arguments[0], NULL, (char *[]){NULL});
    give_up();
}

/* The new program, which is the scenario named next, gets the id of the thread that waits. */
static void exec_during_wait(void)
{
    wait_for_new_holder(exec_without_recorder);
}

static void *exit_once_stuck(void *unused)
{
    (void)unused;
    await_main_in_its_wait();
    _exit(0);
}

static void await_zombie(pid_t child)
{
    require(waitid(P_PID, (id_t)child, &(siginfo_t){0}, WEXITED | WNOWAIT) == 0);
}

static void after_zombie(void)
{
    pid_t child = fork();
    if (child == 0) {
        start_thread(exit_once_stuck, NULL);
        LOCK(&gate);
        main_is_about_to_wait = true;
        pass_through(&gate);
    }
    await_zombie(child);
    LOCK(&gate);
    pass_through(&gate);
}

/* A zombie that has a record, and stays one if park-run adopts orphans. */
static void leave_zombie(void)
{
    pid_t child = fork();
    LOCK(&gate);
    if (child != 0)
        await_zombie(child);
}

/* A join that went through the loader would clear the error, and could wait for the loader's lock.
 */
static void join_after_dlopen(void)
{
    pthread_t thread = start_thread(lock_and_exit, &gate);
    require(dlopen("/dev/null/missing.so", RTLD_NOW) == NULL);
    finish(thread);
    require(dlerror() != NULL);
}

/* park-run is stopped until both wait, so that one's limit cannot pass before the other comes. */
static void two_waiters(void)
{
    require(kill(getppid(), SIGSTOP) == 0);
    for (int i = 0; i < 2; i++) {
        LOCK(&ring[i]);
        start_sleeper(pass_through, &ring[i]);
    }
    require(kill(getppid(), SIGCONT) == 0);
    for (;;)
        pause();
}

static void print_ids_and_wait(void *mutex)
{
    dprintf(STDOUT_FILENO, "%d %d\n", getpid(), gettid());
    pass_through(mutex);
}

/* A wait that never ends, in a process that stops until the test continues it. */
static void stopped(void)
{
    LOCK(&gate);
    start_sleeper(print_ids_and_wait, &gate);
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
        {"many-holds-across-fork", many_holds_across_fork},
        {"initialised-again", initialised_again},
        {"suspended", suspended},
        {"sleep", sleep_on_futex},
        {"hide-and-sleep", hide_and_sleep},
        {"hidden-self-wait", hidden_self_wait},
        {"hidden-cycle", hidden_cycle},
        {"exec-during-wait", exec_during_wait},
        {"after-zombie", after_zombie},
        {"leave-zombie", leave_zombie},
        {"join-after-dlopen", join_after_dlopen},
        {"two-waiters", two_waiters},
        {"stopped", stopped},
        {NULL, NULL},
    };
    (void)argc;
    return run_scenario(scenarios, argv);
}
