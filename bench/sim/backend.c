/* lib/backend.h, on the simulated kernel. No signals come, and all threads are ordinary ones. */
#include "../../lib/backend.h"

#include "machine.h"

const bool park_backend_sees_stops = true;

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    (void)interruptible;
    sim_futex_wait(word, expected, timeout == PARK_NEVER ? SIM_NEVER : (double)timeout);
    return false;
}

bool park_backend_wake(const uint32_t *word, bool all)
{
    return sim_futex_wake(word, all ? SIM_MAX_THREADS : 1) != 0;
}

int64_t park_backend_now(void)
{
    self->now += sim.clock;
    return (int64_t)self->now;
}

unsigned park_backend_priority(void)
{
    self->now += sim.syscall;
    return 0;
}

uintptr_t park_backend_thread(void)
{
    return (uintptr_t)self;
}

int *park_backend_errno(void)
{
    static const int initial;
    return fiber_local(&initial, sizeof initial);
}

void park_backend_after_fork(void)
{
    sim_fail("simulated threads cannot fork");
}

void park_backend_abort(const char *line, size_t length)
{
    sim_fail("%.*s", (int)length, line);
}
