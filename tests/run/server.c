/* Programs that wrap their locks and keep running, as servers do. */
#include "locks.h"
#include "stage.h"

#include <linux/futex.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#define OWN_FRAME __attribute__((noinline))

enum {
    SHARDS = 64
};

static any_mutex database;
static any_mutex stripes[4];
static any_rwlock catalog;
static volatile int passes;

/* Only the innermost has a name that gives it away. */
#define LAYER(name, call, step)                  \
    OWN_FRAME static void name(any_mutex *mutex) \
    {                                            \
        call(mutex);                             \
        passes += (step);                        \
    }

LAYER(my_lock, LOCK, 1)
LAYER(enter_1, my_lock, 2)
LAYER(enter_2, enter_1, 3)
LAYER(enter_3, enter_2, 4)
LAYER(enter, enter_3, 5)
LAYER(my_unlock, UNLOCK, 6)
LAYER(leave_1, my_unlock, 7)
LAYER(leave_2, leave_1, 8)
LAYER(leave_3, leave_2, 9)
LAYER(leave, leave_3, 10)

#define OPERATION(name, step)               \
    OWN_FRAME static void name(void *mutex) \
    {                                       \
        enter(mutex);                       \
        leave(mutex);                       \
        passes += (step);                   \
    }

OPERATION(db_get, 1)
OPERATION(db_put, 2)
OPERATION(db_del, 3)

OWN_FRAME static void db_compact(any_mutex *mutex, void (*operation)(void *), int waiters, long ms)
{
    pthread_t threads[3];
    enter(mutex);
    for (int i = 0; i < waiters; i++)
        threads[i] = start_sleeper(operation, mutex);
    sleep_ms(ms);
    leave(mutex);
    for (int i = 0; i < waiters; i++)
        finish(threads[i]);
}

static void wrapped(void)
{
    for (int i = 0; i < 10; i++)
        db_compact(&database, i < 4 ? db_get : (i < 7 ? db_put : db_del), 1, 5);
}

/* Two of the three get the lock from another waiter. */
static void queue(void)
{
    db_compact(&database, db_get, 3, 50);
}

static void one_long_wait(void)
{
    for (int i = 0; i < 20; i++)
        db_compact(&database, db_get, 1, i == 7 ? 200 : 1);
}

static pthread_t waiter;

/* The unlock is its last act. */
OWN_FRAME static void db_flush(void)
{
    LOCK(&database);
    waiter = start_sleeper(db_get, &database);
    UNLOCK(&database);
}

static void last_act(void)
{
    db_flush();
    finish(waiter);
}

static any_cond ready;

static void announce(void *mutex)
{
    LOCK(mutex);
    passes = 1;
    SIGNAL(&ready);
    UNLOCK(mutex);
}

static void release_by_waiting(void)
{
    LOCK(&database);
    waiter = start_sleeper(announce, &database);
    while (!passes)
        COND_WAIT(&ready, &database); /* site: condition */
    UNLOCK(&database);
    finish(waiter);
}

static void read_catalog(void *rwlock)
{
    READ_LOCK(rwlock);
    READ_UNLOCK(rwlock);
}

static void write_catalog(void *rwlock)
{
    WRITE_LOCK(rwlock);
    WRITE_UNLOCK(rwlock);
}

static void readers_and_writers(void)
{
    WRITE_LOCK(&catalog);
    waiter = start_sleeper(read_catalog, &catalog);
    WRITE_UNLOCK(&catalog); /* site: writer */
    finish(waiter);
    READ_LOCK(&catalog);
    waiter = start_sleeper(write_catalog, &catalog);
    READ_UNLOCK(&catalog); /* site: reader */
    finish(waiter);
}

/* All go through one wrapper. The last two are in no array, and share no stack with one. */
static void shards(void)
{
    any_mutex *heap = calloc(SHARDS + 2, sizeof *heap);
    for (int i = 0; i < SHARDS + 4; i++)
        db_compact(i < SHARDS ? &heap[i] : &stripes[i - SHARDS], db_get, 1, 0);
    db_compact(&heap[SHARDS], db_put, 1, 0);
    db_compact(&heap[SHARDS + 1], db_del, 1, 0);
    free(heap);
}

static void answer(void)
{
    printf("%d\n", getpid());
    fflush(stdout);
}

/* Holds the lock until the next byte of input. */
OWN_FRAME static void db_backup(void)
{
    LOCK(&database); /* site: backup takes */
    waiter = start_sleeper(db_del, &database);
    answer();
    char byte;
    require(read(STDIN_FILENO, &byte, 1) == 1); /* site: backup sleeps */
    UNLOCK(&database);                          /* site: backup releases */
    finish(waiter);
}

/* Each byte of input is a request. */
static void serve(void)
{
    answer();
    for (char request; read(STDIN_FILENO, &request, 1) == 1; answer()) {
        if (request == 'b')
            db_backup();
        else if (request == 'x')
            execl("/proc/self/exe", "server", "serve", NULL);
        else
            db_compact(&database, request == 'g' ? db_get : db_put, 1, 1);
    }
}

static void serve_as_daemon(void)
{
    require(daemon(1, 1) == 0);
    close(STDERR_FILENO);
    serve();
}

OWN_FRAME static void *sleep_in_own_futex(void *word)
{
    while (syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, 0, NULL) <= 0) { /* site: futex */
    }
    return NULL;
}

static void await_signal(void *cond)
{
    LOCK(&database);
    for (;;)
        COND_WAIT(cond, &database);
}

/* Of its three threads, only one sleeps in a lock that bypasses pthread. */
static void foreign(void)
{
    static any_cond never;
    static int word;
    start_sleeper(await_signal, &never);
    waiter = start_thread(sleep_in_own_futex, &word);
    require(pthread_setname_np(waiter, "bypasser") == 0);
    finish(waiter);
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"wrapped", wrapped},
        {"queue", queue},
        {"one-long", one_long_wait},
        {"last-act", last_act},
        {"shards", shards},
        {"rwlock", readers_and_writers},
        {"serve", serve},
        {"daemon", serve_as_daemon},
        {"foreign", foreign},
        {"condition", release_by_waiting},
        {NULL, NULL},
    };
    (void)argc;
    return run_scenario(scenarios, argv);
}
