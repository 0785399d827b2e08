#include "thread.h"

#include "observer.h"

#include <pthread.h>
#include <time.h>

PARK_THREAD_LOCAL pid_t preload_cached_tid = PRELOAD_NO_TID;

/* Linux names a thread's CPU clock by the complement of its id, above three bits of type. Unlike
 * gettid, this makes no system call for a sandbox to refuse, and in the child of a vfork, which
 * shares the cache with its parent, it gives the parent's id. */
pid_t preload_find_tid(void)
{
    clockid_t clock;
    pthread_getcpuclockid(pthread_self(), &clock);
    pid_t tid = (pid_t)(~(unsigned)clock >> 3);
    if (!park_observer_1_holds)
        preload_cached_tid = tid;
    return tid;
}
