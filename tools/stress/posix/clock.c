/* A clock_gettime that comes before the C library's, for libpark and for the preload too. Like any
 * wrapper, it does not move the kernel's own clocks. */
#include "posix.h"

#ifdef __linux__
#include <dlfcn.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    FROZEN = 1
};

/* The shift, which is even, plus FROZEN. In one word, so that no reading mixes two settings. */
static int64_t setting __attribute__((aligned(8)));
static int64_t frozen_realtime __attribute__((aligned(8)));
static int64_t frozen_monotonic __attribute__((aligned(8)));

static int read_next_clock(clockid_t clock, struct timespec *time)
{
    static void *next;
    union {
        void *address;
        int (*function)(clockid_t, struct timespec *);
    } found = {__atomic_load_n(&next, __ATOMIC_RELAXED)};
    if (!found.address) {
        bool renamed = sizeof(time_t) > sizeof(long);
        found.address = renamed ? dlsym(RTLD_NEXT, "__clock_gettime64") : NULL;
        if (!found.address)
            found.address = dlsym(RTLD_NEXT, "clock_gettime");
        __atomic_store_n(&next, found.address, __ATOMIC_RELAXED);
    }
    /* A static program has no other. */
    return found.address ? found.function(clock, time)
                         : (int)syscall(SYS_clock_gettime, clock, time);
}

int64_t posix_real_time(clockid_t clock)
{
    struct timespec now;
    read_next_clock(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t clock, struct timespec *time)
{
    int64_t set = __atomic_load_n(&setting, __ATOMIC_RELAXED);
    if (set == 0 || (clock != CLOCK_MONOTONIC && clock != CLOCK_REALTIME))
        return read_next_clock(clock, time);
    const int64_t *frozen = clock == CLOCK_REALTIME ? &frozen_realtime : &frozen_monotonic;
    int64_t base =
        set & FROZEN ? __atomic_load_n(frozen, __ATOMIC_RELAXED) : posix_real_time(clock);
    *time = posix_timespec(base + (set & ~FROZEN));
    return 0;
}

void platform_set_clock(int64_t shift, bool frozen)
{
    __atomic_store_n(&frozen_realtime, posix_real_time(CLOCK_REALTIME), __ATOMIC_RELAXED);
    __atomic_store_n(&frozen_monotonic, posix_real_time(CLOCK_MONOTONIC), __ATOMIC_RELAXED);
    __atomic_store_n(&setting, (shift & ~FROZEN) | frozen, __ATOMIC_RELAXED);
}
#else
/* Other systems bind or rename the call in ways of their own, so it stays unwrapped. */
int64_t posix_real_time(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

void platform_set_clock(int64_t shift, bool frozen)
{
    (void)shift;
    (void)frozen;
}
#endif
