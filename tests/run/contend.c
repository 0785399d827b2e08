/* Programs with known waits, for --profile. */
#include "locks.h"
#include "stage.h"

#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define OWN_FRAME __attribute__((noinline))

static any_mutex hot;
static any_mutex cold;
static any_rwlock table;
static struct {
    long padding[2];
    any_mutex lock;
} record;

static volatile int passes;

static void first_site(void *mutex)
{
    errno = EDOM;
    LOCK(mutex); /* site: first */
    require(errno == EDOM);
    UNLOCK(mutex);
}

static void second_site(void *mutex)
{
    LOCK(mutex); /* site: second */
    passes++;
    UNLOCK(mutex);
}

static void make_wait(any_mutex *mutex, void (*site)(void *), long ms)
{
    LOCK(mutex);
    pthread_t waiter = start_sleeper(site, mutex);
    sleep_ms(ms);
    UNLOCK(mutex);
    finish(waiter);
}

static void two_locks(void)
{
    for (int i = 0; i < 3; i++)
        make_wait(&hot, first_site, 5);
    make_wait(&hot, second_site, 20);
    make_wait(&record.lock, first_site, 0);
    first_site(&cold);
}

static void read_table(void *rwlock)
{
    READ_LOCK(rwlock); /* site: read */
    READ_UNLOCK(rwlock);
}

static void write_table(void *rwlock)
{
    WRITE_LOCK(rwlock); /* site: write */
    WRITE_UNLOCK(rwlock);
}

static void rwlock(void)
{
    WRITE_LOCK(&table);
    pthread_t reader = start_sleeper(read_table, &table);
    pthread_t writer = start_sleeper(write_table, &table);
    WRITE_UNLOCK(&table);
    finish(reader);
    finish(writer);
}

static void await_work(void *cond)
{
    LOCK(&cold);
    while (!passes)
        COND_WAIT(cond, &cold);
    UNLOCK(&cold);
}

static void idle(void)
{
    static any_cond work;
    pthread_t worker = start_sleeper(await_work, &work);
    sleep_ms(strtol(arguments[0], NULL, 10));
    LOCK(&cold);
    passes = 1;
    UNLOCK(&cold);
    SIGNAL(&work);
    finish(worker);
}

/* A timed lock whose time is up is a wait too, and takes no second thread. */
OWN_FRAME static void wrapper(any_mutex *mutex)
{
    LOCK(mutex);
    require(!LOCK_WITHIN(mutex, -1)); /* site: wrapper */
    UNLOCK(mutex);
}

/* Their frames have the same size, so only a return address tells their stacks apart. */
OWN_FRAME static void left_caller(any_mutex *mutex)
{
    wrapper(mutex); /* site: left */
    passes += 1;
}

OWN_FRAME static void right_caller(any_mutex *mutex)
{
    wrapper(mutex); /* site: right */
    passes += 2;
}

static void same_depth(void)
{
    static any_mutex relay[4];
    void (*const volatile callers[])(any_mutex *) = {left_caller, right_caller};
    for (volatile size_t i = 0; i < sizeof relay / sizeof *relay; i++)
        callers[i % 2](&relay[i]);
}

static void many_locks(void)
{
    long count = strtol(arguments[0], NULL, 10);
    any_mutex *locks = calloc((size_t)count, sizeof *locks);
    for (long i = 0; i < count; i++) {
        LOCK(&locks[i]);
        require(!LOCK_WITHIN(&locks[i], -1)); /* site: many */
        UNLOCK(&locks[i]);
    }
    free(locks);
    make_wait(&hot, first_site, 2);
}

static void go_left(unsigned path);
static void go_right(unsigned path);

/* Each bit of `path` chooses one frame. */
__attribute__((always_inline)) static inline void branch(unsigned path)
{
    static void (*const volatile steps[])(unsigned) = {go_left, go_right};
    if (path == 1)
        require(!LOCK_WITHIN(&hot, -1));
    else
        steps[path % 2](path / 2);
}

static void go_left(unsigned path)
{
    branch(path);
    passes += 1;
}

static void go_right(unsigned path)
{
    branch(path);
    passes += 2;
}

static void many_stacks(void)
{
    LOCK(&hot);
    for (unsigned path = 1 << 15; path < 1 << 16; path++)
        branch(path);
}

static void *wait_once(void *unused)
{
    require(!LOCK_WITHIN(&hot, -1));
    return unused;
}

static void many_threads(void)
{
    LOCK(&hot);
    for (long i = strtol(arguments[0], NULL, 10); i > 0; i--)
        finish(start_thread(wait_once, NULL));
}

static void *visit_all(void *locks)
{
    for (int i = 0; i < 50 * 2000; i++)
        require(!LOCK_WITHIN((any_mutex *)locks + i % 50, -1));
    return NULL;
}

static void crowd(void)
{
    static any_mutex locks[50];
    pthread_t threads[4];
    for (int i = 0; i < 50; i++)
        LOCK(&locks[i]);
    for (int i = 0; i < 4; i++)
        threads[i] = start_thread(visit_all, locks);
    for (int i = 0; i < 4; i++)
        finish(threads[i]);
}

/* One wait that is over, and one that the end of the process cuts short. */
static void leave_waiting(void)
{
    make_wait(&hot, first_site, 0);
    LOCK(&hot);
    start_sleeper(second_site, &hot);
}

static void end_by_exit(void)
{
    leave_waiting();
    _exit(3);
}

static void end_by_signal(void)
{
    leave_waiting();
    raise((int)strtol(arguments[0], NULL, 10));
}

static void end_by_exec(void)
{
    leave_waiting();
    wait_once(NULL);
    execvp(arguments[0], arguments);
    require(false);
}

static void forks(void)
{
    LOCK(&cold);
    require(!LOCK_WITHIN(&cold, -1));
    pid_t child = fork();
    for (int i = 0; i < (child == 0 ? 2 : 4); i++)
        require(!LOCK_WITHIN(&cold, -1));
    if (child == 0)
        _exit(0);
    finish_child(child);
    printf("%d %d\n", getpid(), child);
}

static void plugins(void)
{
    for (char **path = arguments; *path; path++) {
        void *plugin = dlopen(*path, RTLD_NOW);
        require(plugin != NULL);
        void (*wait_in_plugin)(void) = (void (*)(void))dlsym(plugin, "wait_in_plugin");
        wait_in_plugin();
        require(dlclose(plugin) == 0);
    }
}

static void named(void)
{
    require(pthread_setname_np(pthread_self(), arguments[0]) == 0);
    make_wait(&hot, first_site, 1);
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"two-locks", two_locks},       {"rwlock", rwlock},         {"idle", idle},
        {"same-depth", same_depth},     {"many-locks", many_locks}, {"many-stacks", many_stacks},
        {"many-threads", many_threads}, {"crowd", crowd},           {"exit", end_by_exit},
        {"signal", end_by_signal},      {"exec", end_by_exec},      {"fork", forks},
        {"plugins", plugins},           {"named", named},           {NULL, NULL},
    };
    (void)argc;
    return run_scenario(scenarios, argv);
}
