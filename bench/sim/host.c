/* The real side of `--validate`, on the first two CPUs of this machine.
 *
 *   park-sim-host costs                          prints the simulator's costs, as JSON
 *   park-sim-host LOCK THREADS INSIDE OUTSIDE    runs the mutex workload; prints operations per us
 */
#include "../common.h"

#include <park/mutex.h>

#include <linux/futex.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
    TURNS = 20000,
    WAKES = 101,
    MOST_THREADS = 64,
    RUN_US = 100000,
    FALL_ASLEEP_NS = 20000,
    NO_SECOND_CPU = 77
};

static struct {
    _Alignas(128) uint32_t word;
    _Alignas(128) park_mutex park;
    _Alignas(128) pthread_mutex_t glibc;
    _Alignas(128) volatile unsigned data;
    _Alignas(128) bool stop;
    bool use_park;
    double inside_turns;
    double outside_turns;
    _Alignas(128) double woke_at[WAKES];
} shared = {.glibc = PTHREAD_MUTEX_INITIALIZER};

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

static void futex(int operation, uint32_t value)
{
    syscall(SYS_futex, &shared.word, operation, value, NULL, NULL, 0);
}

static void pause_once(void)
{
    PARK_PAUSE();
}

/* The least of a few tries, since noise only adds. */
#define COST(expression)                         \
    __extension__({                              \
        double least = 1e18;                     \
        for (int try = 0; try < 5; try++) {      \
            double began = now();                \
            for (int i = 0; i < TURNS; i++)      \
                (void)(expression);              \
            double ns = (now() - began) / TURNS; \
            least = ns < least ? ns : least;     \
        }                                        \
        least;                                   \
    })

/* Makes the moves of one side: the even ones, or with an argument the odd ones. */
static void *volley(void *odd)
{
    pin(odd != NULL);
    for (uint32_t move = odd != NULL; move < TURNS; move += 2) {
        uint32_t expected = move;
        while (!PARK_CAS(&shared.word, &expected, move + 1, PARK_RELAXED))
            expected = move;
    }
    return NULL;
}

static void *sleeping_volley(void *odd)
{
    pin(0);
    for (uint32_t move = odd != NULL; move < TURNS; move += 2) {
        while (PARK_LOAD(&shared.word, PARK_RELAXED) != move)
            futex(FUTEX_WAIT_PRIVATE, move - 1);
        PARK_STORE(&shared.word, move + 1, PARK_RELAXED);
        futex(FUTEX_WAKE_PRIVATE, 1);
    }
    return NULL;
}

static double per_move(void *(*play)(void *))
{
    shared.word = 0;
    double began = now();
    pthread_t other = start_thread(play, &shared);
    play(NULL);
    pthread_join(other, NULL);
    return (now() - began) / TURNS;
}

static void *sleeper(void *unused)
{
    pin(1);
    for (uint32_t i = 0; i < WAKES; i++) {
        PARK_STORE(&shared.word, 1, PARK_RELEASE);
        while (PARK_LOAD(&shared.word, PARK_ACQUIRE) == 1)
            futex(FUTEX_WAIT_PRIVATE, 1);
        shared.woke_at[i] = now();
    }
    return unused;
}

/* How long a wake takes its caller, and how long until the sleeper runs. */
static void time_wakes(double *call, double *arrival)
{
    double began[WAKES];
    double calls[WAKES];
    shared.word = 0;
    pthread_t other = start_thread(sleeper, NULL);
    for (size_t i = 0; i < WAKES; i++) {
        while (PARK_LOAD(&shared.word, PARK_ACQUIRE) != 1)
            PARK_PAUSE();
        for (double until = now() + FALL_ASLEEP_NS; now() < until;)
            PARK_PAUSE();
        began[i] = now();
        PARK_STORE(&shared.word, 0, PARK_RELEASE);
        futex(FUTEX_WAKE_PRIVATE, 1);
        calls[i] = now() - began[i];
    }
    pthread_join(other, NULL);
    for (size_t i = 0; i < WAKES; i++)
        shared.woke_at[i] -= began[i];
    *call = median(calls, WAKES);
    *arrival = median(shared.woke_at, WAKES);
}

static double at_least_0(double value)
{
    return value > 0 ? value : 0;
}

static void print_costs(void)
{
    double call;
    double arrival;
    double near = per_move(volley);
    double system_call = COST(futex(FUTEX_WAKE_PRIVATE, 1));
    double swap = at_least_0(per_move(sleeping_volley) - 2 * system_call);
    time_wakes(&call, &arrival);
    printf("{\"near\": %f, \"syscall\": %f, \"swap\": %f, \"wake\": %f, \"latency\": %f, ", near,
           system_call, swap, at_least_0(call - system_call), at_least_0(arrival - call - swap));
    double atomic = COST(PARK_FETCH_ADD(&shared.word, 1, PARK_SEQ_CST));
    double pair = COST((pthread_mutex_lock(&shared.glibc), pthread_mutex_unlock(&shared.glibc)));
    printf("\"atomic\": %f, \"call\": %f, ", atomic, at_least_0(pair / 2 - atomic));
    printf("\"pause\": %f, ", COST(pause_once()));
    printf("\"clock\": %f}\n", COST(now()));
}

/* Each turn needs the last, so its speed does not depend on what surrounds it. */
static uint64_t churn(uint64_t value, unsigned turns)
{
    for (unsigned i = 0; i < turns; i++) {
        value = value * 6364136223846793005U + 1;
        __asm__ __volatile__("" : "+r"(value));
    }
    return value;
}

static uint64_t work(uint64_t value, double turns)
{
    return turns == 0 ? value
                      : churn(value, (unsigned)(turns * (0.75 + (double)(value >> 56) / 512)));
}

static void *contend(void *count)
{
    uint64_t value = (uintptr_t)count;
    unsigned long operations = 0;
    for (; !PARK_LOAD(&shared.stop, PARK_RELAXED); operations++) {
        if (shared.use_park)
            park_mutex_lock(&shared.park);
        else
            pthread_mutex_lock(&shared.glibc);
        value = work(value, shared.inside_turns);
        shared.data = (unsigned)value;
        if (shared.use_park)
            park_mutex_unlock(&shared.park);
        else
            pthread_mutex_unlock(&shared.glibc);
        value = work(value, shared.outside_turns);
    }
    *(unsigned long *)count = operations;
    return NULL;
}

static void print_rate(size_t count, double inside, double outside)
{
    pthread_t threads[MOST_THREADS];
    unsigned long operations[MOST_THREADS];
    double turn = COST(churn(1, 100)) / 100;
    shared.inside_turns = inside / turn;
    shared.outside_turns = outside / turn;
    double began = now();
    for (size_t i = 0; i < count; i++)
        threads[i] = start_thread(contend, &operations[i]);
    usleep(RUN_US);
    PARK_STORE(&shared.stop, true, PARK_RELAXED);
    double ns = now() - began;
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
        total += (double)operations[i];
    }
    printf("%f\n", total / ns * 1000);
}

static void keep_to_two_cpus(void)
{
    cpu_set_t set;
    require(sched_getaffinity(0, sizeof set, &set) == 0, "sched_getaffinity");
    for (int cpu = CPU_SETSIZE - 1; CPU_COUNT(&set) > 2; cpu--)
        CPU_CLR(cpu, &set);
    require(sched_setaffinity(0, sizeof set, &set) == 0, "sched_setaffinity");
}

int main(int argc, char **argv)
{
    if (usable_cpus() < 2)
        return NO_SECOND_CPU;
    if (argc == 2 && strcmp(argv[1], "costs") == 0) {
        print_costs();
        return 0;
    }
    require(argc == 5 && (strcmp(argv[1], "libpark") == 0 || strcmp(argv[1], "glibc") == 0),
            "usage: park-sim-host costs | {libpark|glibc} THREADS INSIDE OUTSIDE");
    shared.use_park = strcmp(argv[1], "libpark") == 0;
    keep_to_two_cpus();
    print_rate((size_t)parse_count(argv[2], MOST_THREADS), strtod(argv[3], NULL),
               strtod(argv[4], NULL));
    return 0;
}
