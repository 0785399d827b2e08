/* pthread_once and call_once. If their function does not return, the next caller runs it anew. */
#include "cleanup.h"
#include "fork.h"
#include "glibc.h"
#include "protocol/once.h"

#include <threads.h>

PARK_API int preload_once(pthread_once_t *once, void (*function)(void));
PARK_API void preload_call_once(once_flag *once, void (*function)(void));

static void abandon(void *once)
{
    preload_once_leave(once, false);
}

__attribute__((noinline)) static void run_or_wait(uint32_t *once, void (*function)(void))
{
    if (!preload_once_enter(once, preload_fork_depth()))
        return;
    PRELOAD_CLEANUP(cleanup, abandon, once);
    function();
    preload_cleanup_dismiss(&cleanup);
    preload_once_leave(once, true);
}

int preload_once(pthread_once_t *once, void (*function)(void))
{
    if (preload_knows_wrapper(WRAPPED_ONCE))
        return GLIBC(pthread_once)(once, function);
    if (PARK_UNLIKELY(!preload_once_is_done((uint32_t *)once)))
        run_or_wait((uint32_t *)once, function);
    return 0;
}
EXPORT_MOVED(preload_once, pthread_once, GLIBC_FIRST);
EXPORT_OLD(preload_once, __pthread_once, GLIBC_FIRST);

void preload_call_once(once_flag *once, void (*function)(void))
{
    preload_once(&once->__data, function);
}
EXPORT_MOVED(preload_call_once, call_once, GLIBC_2_28);
