/* The part of the seam that every POSIX system shares: all but sleeping and waking. */
#define _GNU_SOURCE

#include "backend.h"
#include "clock.h"
#include "linux.h"
#include "observer.h"

#include <park/lot.h>

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

int64_t park_backend_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

/* pthread_getschedparam would take a lock, and miss what chrt or sched_setscheduler has set. */
unsigned park_backend_priority(void)
{
    int priority = 0;
#ifdef __linux__
    linux_call(SYS_sched_getparam, 0, (uintptr_t)&priority, 0, 0, 0, 0);
#endif
    return (unsigned)priority;
}

/* A dead thread's handle is used again at once, and its kernel id only when those have wrapped. On
 * Linux the id of a CPU clock holds that. The time is second best: a wrapped clock may allocate. */
uintptr_t park_backend_thread(void)
{
#ifdef __linux__
    clockid_t birth = 0;
    pthread_getcpuclockid(pthread_self(), &birth);
#else
    int64_t birth = park_backend_now();
#endif
    return (uintptr_t)pthread_self() + (uintptr_t)birth * 0x9e3779b1U;
}

int *park_backend_errno(void)
{
    return &errno;
}

void park_backend_abort(const char *line, size_t length)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    while (write(STDERR_FILENO, line, length) < 0 && errno == EINTR) {
    }
    abort();
}

/* Child handlers run in the order of registration, and the application's own may unlock. So this
 * is the earliest constructor that a library may have. */
__attribute__((constructor(101))) static void register_fork_handler(void)
{
    static const char failure[] = "libpark: pthread_atfork: cannot register the fork handler\n";
    if (pthread_atfork(NULL, NULL, park_after_fork) != 0)
        park_backend_abort(failure, sizeof failure - 1);
}

#ifdef PARK_OBSERVABLE
/* So that no program needs libdl for this. */
#pragma weak dlsym

/* In an executable, some linkers settle a weak reference as null instead of leaving it to the
 * dynamic linker. A dlsym that fails allocates, so this asks only under park-run. */
__attribute__((constructor(101))) static void find_observer(void)
{
    if (!park_observer && dlsym && getenv("PARK_RUN_SESSION"))
        PARK_STORE(&park_observer, dlsym(RTLD_DEFAULT, "park_observer_1"), PARK_RELAXED);
    if (!park_wake_observer && park_observer && dlsym)
        PARK_STORE((void **)&park_wake_observer, dlsym(RTLD_DEFAULT, "park_observer_1_wakes"),
                   PARK_RELAXED);
}
#endif
