#include "thread.h"

#include "fork.h"
#include "glibc.h"

__thread pid_t preload_cached_tid __attribute__((tls_model("initial-exec"))) = PRELOAD_NO_TID;

/* Linux names a thread's CPU clock by the complement of its id, above three bits of type. Unlike
 * gettid, this makes no system call for a sandbox to refuse, and gives the id that glibc uses. */
static pid_t tid_of(clockid_t clock)
{
    return (pid_t)(~(unsigned)clock >> 3);
}

pid_t preload_find_tid(void)
{
    clockid_t clock;
    /* So early, a look-up could come back here, and a fork would leave the cache stale. */
    if (preload_knows_wrapper(WRAPPERS_UNKNOWN) || !preload_watches_forks()) {
        pthread_getcpuclockid(pthread_self(), &clock);
        return tid_of(clock);
    }
    GLIBC(pthread_getcpuclockid)(GLIBC(pthread_self)(), &clock);
    if (!preload_records_holders() && !preload_knows_wrapper(WRAPPED_MUTEX))
        preload_cached_tid = tid_of(clock);
    return tid_of(clock);
}
