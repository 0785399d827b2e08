/* usage: scale threads | crowd | spinners | memory
 *
 * The kernel with many threads, or much memory. `crowd` and `spinners` need --icount. */
#include "check.h"

#include <capos/runtime.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    PAGE = CAP_PAGE_SIZE,
    READ_WRITE = CAP_PROT_READ | CAP_PROT_WRITE,
    PROBES = 256,
    SPINNERS = 32
};

static uint32_t space;
static uint32_t crowded[PAGE / sizeof(uint32_t)] __attribute__((aligned(PAGE)));

static int start(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    CHECK(pthread_attr_setstacksize(&attributes, 16384) == 0);
    return pthread_create(&thread, &attributes, body, argument);
}

static void *park_for_good(void *word)
{
    uint32_t own = 0;
    cap_park(space, word ? word : &own, 0, CAP_FOREVER);
    abort();
}

static void count_threads(void)
{
    int count = 1;
    int error;
    while ((error = start(park_for_good, NULL)) == 0)
        count++;
    CHECK(error == EAGAIN);
    printf("%d\n", count);
}

static uint64_t now(void)
{
    return __builtin_ia32_rdtsc();
}

/* The least of three, since a tick of the timer may fall into one. */
static uint64_t cost_of_wake(const uint32_t *word)
{
    uint64_t least = UINT64_MAX;
    for (int i = 0; i < 3; i++) {
        uint64_t before = now();
        CHECK(cap_unpark(space, word, 1) == 0);
        uint64_t cost = now() - before;
        least = cost < least ? cost : least;
    }
    return least;
}

static uint64_t cost_of_unmap(char *page)
{
    uint64_t least = UINT64_MAX;
    for (int i = 0; i < 3; i++) {
        uint64_t before = now();
        CHECK(cap_unmap(page, PAGE) >= 0);
        uint64_t cost = now() - before;
        least = cost < least ? cost : least;
        CHECK(cap_map(page, PAGE, READ_WRITE, CAP_NONE, 0) >= 0);
    }
    return least;
}

/* Half of the threads share a word, and the others have one each. The probes lie below all their
 * stacks, and between them meet every bucket. Prints the worst wake and the worst unmap. */
static void measure_beside_crowd(void)
{
    char *probes = (char *)cap_map(NULL, PROBES * PAGE, READ_WRITE, CAP_NONE, 0);
    CHECK((intptr_t)probes > 0);
    static const int sizes[] = {4, 2000};
    for (int round = 0, parked = 0; round < 2; round++) {
        for (; parked < sizes[round]; parked++)
            CHECK(start(park_for_good, parked % 2 ? &crowded[1] : NULL) == 0);
        usleep(100000);
        uint64_t wake = 0;
        uint64_t unmap = 0;
        for (int i = 0; i < PROBES; i++) {
            uint64_t costs[] = {cost_of_wake(&crowded[2 * i]),
                                cost_of_wake((uint32_t *)(probes + i * PAGE)),
                                cost_of_unmap(probes + i * PAGE)};
            wake = costs[0] > wake ? costs[0] : wake;
            wake = costs[1] > wake ? costs[1] : wake;
            unmap = costs[2] > unmap ? costs[2] : unmap;
        }
        printf("%lu %lu\n", wake, unmap);
    }
}

static atomic_int spinning;

static void *spin(void *unused)
{
    for (spinning++; spinning;) {
    }
    return unused;
}

/* Prints how late the latest of some sleeps ended, in microseconds. */
static void sleep_beside_spinners(void)
{
    for (int i = 0; i < SPINNERS; i++)
        CHECK(start(spin, NULL) == 0);
    while (spinning < SPINNERS)
        usleep(100);
    clock_t latest = 0;
    for (int span = 500; span < 6000; span += 1300) {
        clock_t before = clock();
        usleep(span);
        clock_t late = clock() - before - span;
        latest = late > latest ? late : latest;
    }
    printf("%ld\n", latest);
}

static void count_memory(void)
{
    struct cap_system_info info;
    CHECK(cap_invoke_result(cap_find_name("system-info"), CAP_SYSTEM_INFO, NULL, 0, &info,
                            sizeof info) >= 0);
    printf("%lu MiB, %u CPUs\n", info.total_pages * PAGE >> 20, info.cpus);
}

int main(int argc, char **argv)
{
    space = cap_find_type(CAP_TYPE_PARK_SPACE);
    CHECK(argc == 2);
    if (strcmp(argv[1], "threads") == 0)
        count_threads();
    else if (strcmp(argv[1], "crowd") == 0)
        measure_beside_crowd();
    else if (strcmp(argv[1], "spinners") == 0)
        sleep_beside_spinners();
    else
        count_memory();
}
