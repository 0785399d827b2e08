/* pthread-wrapped count | wait MILLISECONDS: what test_wrappers.py runs among other wrappers. */
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
    THREADS = 4,
    ADDS = 20000
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static long step;
static long under_mutex;
static long under_rwlock;
static int arrived;

static void set_step(void)
{
    step = 1;
}

/* Now and then a holder blocks, so that the others sleep, wake and lose. */
static void add(long *counter)
{
    *counter += step;
    if (*counter % 4096 == 0)
        usleep(500);
}

static void *add_and_meet(void *unused)
{
    pthread_once(&once, set_step);
    for (int i = 0; i < ADDS; i++) {
        pthread_mutex_lock(&mutex);
        add(&under_mutex);
        pthread_mutex_unlock(&mutex);
        pthread_rwlock_wrlock(&rwlock);
        add(&under_rwlock);
        pthread_rwlock_unlock(&rwlock);
    }
    pthread_mutex_lock(&mutex);
    arrived++;
    pthread_cond_broadcast(&cond);
    while (arrived < THREADS)
        pthread_cond_wait(&cond, &mutex);
    pthread_mutex_unlock(&mutex);
    return unused;
}

static bool count(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, add_and_meet, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    return under_mutex == (long)THREADS * ADDS && under_rwlock == under_mutex;
}

static long true_ms(void)
{
    struct timespec now;
    syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Prints how long a wait of `ms` by the wrapped clock really takes. */
static bool wait_in_vain(long ms)
{
    long began = true_ms();
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    time.tv_nsec += ms * 1000000;
    time = (struct timespec){time.tv_sec + time.tv_nsec / 1000000000, time.tv_nsec % 1000000000};
    pthread_mutex_lock(&mutex);
    int result = pthread_cond_timedwait(&cond, &mutex, &time);
    printf("%ld\n", true_ms() - began);
    return result == ETIMEDOUT;
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "count") == 0)
        return !count();
    if (argc == 3 && strcmp(argv[1], "wait") == 0)
        return !wait_in_vain(strtol(argv[2], NULL, 10));
    fputs("usage: pthread-wrapped count | wait MILLISECONDS\n", stderr);
    return 2;
}
