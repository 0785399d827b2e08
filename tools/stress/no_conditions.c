/* For a system whose only hostile condition is busy neighbours, which needs none of these. */
#include "platform.h"

void platform_impose(unsigned conditions, unsigned index)
{
    (void)conditions;
    (void)index;
}

bool platform_has_real_time(void)
{
    return false;
}

/* The conditions that the rest would serve have an obstacle, so it is never called. */

void platform_thread_stop(struct platform_thread *thread)
{
    (void)thread;
    __builtin_trap();
}

bool platform_thread_has_stopped(const struct platform_thread *thread)
{
    (void)thread;
    __builtin_trap();
}

void platform_thread_resume(struct platform_thread *thread)
{
    (void)thread;
    __builtin_trap();
}

void platform_set_clock(int64_t shift, bool frozen)
{
    (void)shift;
    (void)frozen;
    __builtin_trap();
}
