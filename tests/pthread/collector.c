/* pthread-collector SECONDS: Boehm's collector, with parallel marking, stops the world again and
 * again beside threads that wait on many condition variables. Its markers use pthread
 * objects while the others are stopped at any instruction. Speaks TAP. */
#define GC_THREADS
#include <gc.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    THREADS = 6,
    STATIONS = 1024,
    WATCHDOG_SECONDS = 40
};

static struct station {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    long visits;
} stations[STATIONS];

static atomic_bool finished;
static atomic_long visits;

/* A wait whose time has passed keeps its thread in the library, where a stop does the most harm. */
static void *visit_stations(void *first)
{
    static const struct timespec past = {-1, 0};
    for (size_t at = (size_t)((struct station *)first - stations); !finished; at++) {
        struct station *station = &stations[at % STATIONS];
        pthread_mutex_lock(&station->mutex);
        pthread_cond_timedwait(&station->cond, &station->mutex, &past);
        station->visits++;
        pthread_mutex_unlock(&station->mutex);
        pthread_cond_broadcast(&station->cond);
        visits++;
        if (at % 64 == 0)
            GC_reachable_here(GC_MALLOC(64));
    }
    return NULL;
}

static void report_hang(int signal)
{
    static const char line[] = "not ok - a collection, or the end of a thread, has hung\n";
    _exit(write(STDOUT_FILENO, line, sizeof line - 1) < 0 ? signal : 1);
}

static time_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec;
}

int main(int argc, char **argv)
{
    long seconds = argc == 2 ? strtol(argv[1], NULL, 10) : 0;
    if (seconds <= 0) {
        fputs("usage: pthread-collector SECONDS\n", stderr);
        return 2;
    }
    puts("1..1");
    fflush(stdout);
    signal(SIGALRM, report_hang);
    setenv("GC_MARKERS", "4", 1);
    GC_INIT();

    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        if (pthread_create(&threads[i], NULL, visit_stations, &stations[i]) != 0)
            return 1;
    }
    long collections = 0;
    for (time_t end = now() + seconds; now() <= end; collections++) {
        alarm(WATCHDOG_SECONDS);
        GC_gcollect();
        usleep(100);
    }
    finished = true;
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);

    long counted = 0;
    for (size_t i = 0; i < STATIONS; i++)
        counted += stations[i].visits;
    bool right = counted == visits && GC_get_parallel() > 0;
    printf("%sok - %ld collections with %d helper threads, and %ld of %ld visits counted\n",
           right ? "" : "not ", collections, GC_get_parallel(), counted, (long)visits);
    return !right;
}
