/* Times one workload on the backend that it is linked with, and prints the nanoseconds that one
 * operation takes. compare.py runs it. */
#include "backend.h"
#include "common.h"

#include <park/park.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    BATCH = 1000,
    MOST_THREADS = 256,
    TIME_TO_FALL_ASLEEP_NS = 20000,
    NO_SECOND_CPU = 77
};

static int64_t span;
static int64_t began;
static int64_t elapsed;
static uint64_t operations;
static bool stop;

static park_mutex mutex;
static park_sem sem;
static park_barrier barrier;
static uint32_t word;
static struct {
    _Alignas(64) uint32_t turn;
} sides[2];

/* For one thread at a time. The first call starts the clock. */
static bool has_time(void)
{
    int64_t now = park_now();
    if (began == 0)
        began = now;
    elapsed = now - began;
    return elapsed < span;
}

#define ALONE(name, operation)                    \
    static void name(int thread)                  \
    {                                             \
        (void)thread;                             \
        for (; has_time(); operations += BATCH) { \
            for (int i = 0; i < BATCH; i++)       \
                (operation);                      \
        }                                         \
    }

ALONE(lock_alone, (park_mutex_lock(&mutex), park_mutex_unlock(&mutex)))
ALONE(post_alone, (park_sem_post(&sem), park_sem_wait(&sem)))
ALONE(fail_to_wait, park_backend_wait(&word, 1, PARK_NEVER, false))
ALONE(wake_nobody, park_backend_wake(&word, false))

/* Straight on the seam, so that no spin can stand in for a sleep. */
static void pass_turn(int to)
{
    __atomic_store_n(&sides[to].turn, 1, __ATOMIC_RELEASE);
    park_backend_wake(&sides[to].turn, false);
}

static void await_turn(int own)
{
    while (!__atomic_exchange_n(&sides[own].turn, 0, __ATOMIC_ACQUIRE))
        park_backend_wait(&sides[own].turn, 0, PARK_NEVER, false);
}

/* Returns the time that it took. */
static int64_t dwell(int64_t ns)
{
    if (ns == 0)
        return 0;
    int64_t start = park_now();
    int64_t now = start;
    while (now - start < ns)
        now = park_now();
    return now - start;
}

/* The pause before each wake is not counted. */
static void rally_with(int thread, int64_t pause)
{
    static int64_t paused;
    if (thread == 1) {
        for (await_turn(1); !stop; await_turn(1)) {
            paused += dwell(pause);
            pass_turn(0);
        }
        return;
    }
    for (; has_time(); operations++) {
        paused += dwell(pause);
        pass_turn(1);
        await_turn(0);
    }
    elapsed -= paused;
    stop = true;
    pass_turn(1);
}

static void rally(int thread)
{
    rally_with(thread, 0);
}

/* On two CPUs a quick answer may come before its thread has gone to sleep. */
static void rally_slowly(int thread)
{
    rally_with(thread, TIME_TO_FALL_ASLEEP_NS);
}

static void contend(int thread)
{
    (void)thread;
    for (bool going = true; going;) {
        park_mutex_lock(&mutex);
        if (!stop && operations % BATCH == 0)
            stop = !has_time();
        going = !stop;
        operations += going;
        park_mutex_unlock(&mutex);
    }
}

static void meet(int thread)
{
    for (bool going = true; going;) {
        if (thread == 0) {
            stop = !has_time();
            operations += stop ? 0 : 2;
        }
        park_barrier_wait(&barrier);
        going = !stop;
        park_barrier_wait(&barrier);
    }
}

static const struct workload {
    const char *name;
    void (*body)(int thread);
    int threads;
    unsigned cpus; /* that its threads are pinned to in turn, or 0 */
} workloads[] = {
    {"mutex lock and unlock, uncontended", lock_alone, 1, 1},
    {"semaphore post and wait, uncontended", post_alone, 1, 1},
    {"wait that finds another value", fail_to_wait, 1, 1},
    {"wake with no sleeper", wake_nobody, 1, 1},
    {"round trip, one CPU", rally, 2, 1},
    {"round trip, two CPUs, both fast asleep", rally_slowly, 2, 2},
    {"round trip, two CPUs, back to back", rally, 2, 2},
    {"mutex, 64 threads", contend, 64, 0},
    {"barrier, 256 threads", meet, MOST_THREADS, 0},
};

static const struct workload *chosen;

static void *take_part(void *argument)
{
    int thread = (int)(intptr_t)argument;
    if (chosen->cpus > 0)
        pin((unsigned)thread % chosen->cpus);
    park_barrier_wait(&barrier);
    chosen->body(thread);
    return NULL;
}

static int measure(void)
{
    pthread_t threads[MOST_THREADS];
    int count = chosen->threads;
    if (usable_cpus() < chosen->cpus)
        return NO_SECOND_CPU;
    park_barrier_init(&barrier, (uint32_t)count);
    for (intptr_t i = 0; i < count; i++)
        threads[i] = start_thread(take_part, (void *)i);
    for (int i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    printf("%f\n", (double)elapsed / (double)operations);
    return 0;
}

/* With no arguments it lists the workloads. */
int main(int argc, char **argv)
{
    for (size_t i = 0; i < sizeof workloads / sizeof *workloads; i++) {
        if (argc == 1)
            puts(workloads[i].name);
        else if (strcmp(argv[1], workloads[i].name) == 0)
            chosen = &workloads[i];
    }
    if (argc == 1)
        return 0;
    span = argc == 3 ? strtoll(argv[2], NULL, 10) : 0;
    if (!chosen || span <= 0) {
        fputs("usage: worker [WORKLOAD NANOSECONDS]\n", stderr);
        return 2;
    }
    return measure();
}
