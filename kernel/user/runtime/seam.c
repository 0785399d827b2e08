/* What libpark and the ring client ask of this platform. */
#include "backend.h"
#include "process.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    PLAIN_YIELDS = 8,
    BACK_OFF_NS = 50000,
    /* No processor's counter runs faster, so without a Timer a deadline comes late, never early. */
    ASSUMED_GHZ = 8
};

void capos_start_clock(void)
{
    struct cap_timer_scale *scale = &capos_start.scale;
    if (cap_invoke_result(authority(CAP_TYPE_TIMER), CAP_TIMER_SCALE, NULL, 0, scale,
                          sizeof *scale) < 0)
        *scale = (struct cap_timer_scale){.ns_per_tick = (UINT64_C(1) << 32) / ASSUMED_GHZ};
}

int64_t park_backend_now(void)
{
    __builtin_ia32_lfence();
    uint64_t ticks = __builtin_ia32_rdtsc() - capos_start.scale.tsc_base;
    return (int64_t)((__uint128_t)ticks * capos_start.scale.ns_per_tick >> 32);
}

/* Priorities here are lent along calls, and order no queue of the lot. */
unsigned park_backend_priority(void)
{
    return 0;
}

uintptr_t park_backend_thread(void)
{
    return (uintptr_t)&capos_this_caller;
}

int *park_backend_errno(void)
{
    return &errno;
}

/* There is no fork. */
void park_backend_after_fork(void)
{
}

void park_backend_abort(const char *line, size_t length)
{
    write(STDERR_FILENO, line, length);
    abort();
}

int capos_platform_enter(const struct capos_caller *caller)
{
    (void)caller;
    return (int)cap_enter(0, 0);
}

/* If yields do not help, the thread in the way is on a CPU that the host is not running, and a
 * short sleep frees a host CPU for it. The Futex call is the one way to sleep that needs no ring.
 */
void capos_platform_yield(const struct capos_caller *caller, unsigned round)
{
    (void)caller;
    const uint32_t unchanging = 0;
    if (round < PLAIN_YIELDS || cap_futex(authority(CAP_TYPE_PARK_SPACE), CAP_FUTEX_WAIT_TIMEOUT,
                                          &unchanging, 0, BACK_OFF_NS) < 0)
        cap_yield();
}

const struct capos_caller *capos_platform_caller(void)
{
    return &capos_this_caller;
}

uint32_t capos_platform_park_space(void)
{
    return authority(CAP_TYPE_PARK_SPACE);
}
