#include "early.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Each step names itself first, so that the output of a hang ends with it. */
#define STEP(condition) (announce(#condition "\n"), (condition) ? (void)0 : _exit(1))

static void announce(const char *line)
{
    if (write(STDERR_FILENO, line, strlen(line)) < 0)
        _exit(1);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_t waiter;
static atomic_int waiter_id;

static void *allocate_under_lock(void *unused)
{
    waiter_id = gettid();
    pthread_mutex_lock(&mutex);
    void *volatile block = malloc(100);
    free(block);
    pthread_mutex_unlock(&mutex);
    return unused;
}

static bool waiter_sleeps(void)
{
    char text[128];
    snprintf(text, sizeof text, "/proc/self/task/%d/stat", waiter_id);
    int file = open(text, O_RDONLY);
    ssize_t length = read(file, text, sizeof text);
    close(file);
    return length > 0 && memmem(text, (size_t)length, ") S ", 4);
}

/* It waits for so long that an unlock would hand it the mutex. */
static void lock_with_a_waiter(void)
{
    waiter_id = 0;
    STEP(pthread_mutex_trylock(&mutex) == 0);
    STEP(pthread_create(&waiter, NULL, allocate_under_lock, NULL) == 0);
    while (!waiter_sleeps())
        usleep(100);
    usleep(2000);
}

static void release_the_waiter(void)
{
    STEP(pthread_mutex_unlock(&mutex) == 0);
    STEP(pthread_join(waiter, NULL) == 0);
}

/* The parent's waiter must be forgotten before this, and the new one must not be afterwards. */
static void restart_in_child(void)
{
    alarm(40);
    STEP(pthread_mutex_unlock(&mutex) == 0);
    lock_with_a_waiter();
}

void early_fork(void)
{
    int status;
    lock_with_a_waiter();
    pid_t child = fork();
    release_the_waiter();
    if (child == 0)
        _exit(0);
    STEP(waitpid(child, &status, 0) == child && status == 0);
}

static void fork_before_any_handler(void)
{
    int status;
    lock_with_a_waiter();
    pid_t child = fork();
    if (child == 0) {
        STEP(pthread_mutex_unlock(&mutex) == 0);
        STEP(pthread_mutex_trylock(&mutex) == 0);
        STEP(mutex.__data.__owner == gettid());
        _exit(0);
    }
    release_the_waiter();
    STEP(waitpid(child, &status, 0) == child && status == 0);
}

__attribute__((constructor)) static void start(void)
{
    pthread_mutexattr_t attributes;
    pthread_mutex_t shared;
    alarm(40);
    /* The process has one thread as it locks, and two as it unlocks. */
    lock_with_a_waiter();
    release_the_waiter();

    if (getenv("EARLY_FORKS_FIRST"))
        fork_before_any_handler();

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    STEP(pthread_mutex_init(&shared, &attributes) == 0);
    STEP(pthread_mutex_lock(&shared) == 0 && pthread_mutex_unlock(&shared) == 0);

    STEP(pthread_atfork(NULL, NULL, restart_in_child) == 0);
    early_fork();
}

__attribute__((destructor)) static void stop(void)
{
    lock_with_a_waiter();
    release_the_waiter();
}
