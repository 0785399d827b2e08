/* overhead THREADS INSIDE OUTSIDE MILLISECONDS: prints how many locks took how many nanoseconds.
 * INSIDE and OUTSIDE are steps of work with and without the lock. See overhead.py. */
#include "locks.h"
#include "stage.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static _Alignas(128) struct {
    any_mutex lock;
    unsigned long state;
    long count;
} shared;

static _Alignas(128) struct {
    long inside;
    long outside;
    atomic_bool stop;
} plan;

static unsigned long work(unsigned long state, long steps)
{
    for (long i = 0; i < steps; i++)
        state = (state ^ state >> 29) * 6364136223846793005UL + 1;
    return state;
}

static void *run(void *unused)
{
    volatile unsigned long own = 1;
    while (!atomic_load_explicit(&plan.stop, memory_order_relaxed)) {
        LOCK(&shared.lock);
        shared.state = work(shared.state, plan.inside);
        shared.count++;
        UNLOCK(&shared.lock);
        own = work(own, plan.outside);
    }
    return unused;
}

/* In a short run the scheduler may leave all threads on one CPU, where they hardly contend. */
static void pin(pthread_t thread, long turn)
{
    cpu_set_t cpus;
    require(sched_getaffinity(0, sizeof cpus, &cpus) == 0);
    long skips = turn % CPU_COUNT(&cpus);
    int cpu = 0;
    while (!CPU_ISSET(cpu, &cpus) || skips-- > 0)
        cpu++;
    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    require(pthread_setaffinity_np(thread, sizeof cpus, &cpus) == 0);
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

int main(int argc, char **argv)
{
    pthread_t threads[256];
    require(argc == 5);
    long count = strtol(argv[1], NULL, 10);
    require(count <= 256);
    plan.inside = strtol(argv[2], NULL, 10);
    plan.outside = strtol(argv[3], NULL, 10);
    double began = now();
    for (long i = 0; i < count; i++) {
        threads[i] = start_thread(run, NULL);
        pin(threads[i], i);
    }
    sleep_ms(strtol(argv[4], NULL, 10));
    plan.stop = true;
    for (long i = 0; i < count; i++)
        finish(threads[i]);
    printf("%ld %.0f\n", shared.count, now() - began);
    return 0;
}
