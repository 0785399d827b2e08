/* Resets the thread's id, and the lot of the native types, before any of the program's fork
 * handlers runs in the child. Those run in the order of registration. This library asks to be
 * initialised first, but glibc grants that to only one, so our handler is registered by whichever
 * registration comes first. */
#include "fork.h"

#include "glibc.h"
#include "thread.h"

#include <park/detail/atomic.h>
#include <park/lot.h>

#include <errno.h>

typedef void handler(void);

PARK_API int preload_register_atfork(handler *prepare, handler *parent, handler *child,
                                     void *library);
PARK_API int preload_atfork(handler *prepare, handler *parent, handler *child);
PARK_API pid_t preload_fork_without_handlers(void);

static bool registered;
static uint32_t depth;

static void reset_child(void)
{
    preload_cached_tid = PRELOAD_NO_TID;
    park_after_fork();
}

static void count_and_reset_child(void)
{
    depth++;
    reset_child();
}

/* Threads that race here each register it, which keeps it ahead of both their handlers. */
static bool watch_forks(void)
{
    if (!preload_watches_forks()) {
        if (GLIBC(__register_atfork)(NULL, NULL, count_and_reset_child, NULL) != 0)
            return false;
        PARK_STORE(&registered, true, PARK_RELEASE);
    }
    return true;
}

__attribute__((constructor(101))) static void start_watching(void)
{
    watch_forks();
}

bool preload_watches_forks(void)
{
    return PARK_LOAD(&registered, PARK_ACQUIRE);
}

uint32_t preload_fork_depth(void)
{
    /* Only once, because the look-up may come back here through a wrapper of dlvsym. */
    static bool tried;
    if (!preload_watches_forks() && !PARK_SWAP(&tried, true, PARK_RELAXED))
        watch_forks();
    return depth;
}

int preload_register_atfork(handler *prepare, handler *parent, handler *child, void *library)
{
    if (!watch_forks())
        return ENOMEM;
    /* libpark's constructor asks for this, here and in libpark.so. A second reset would forget the
     * threads that the handlers in between have started. */
    if (child == park_after_fork && !prepare && !parent)
        return 0;
    return GLIBC(__register_atfork)(prepare, parent, child, library);
}
EXPORT(preload_register_atfork, __register_atfork, GLIBC_2_3_2);

/* Programs of today have a pthread_atfork of their own, which calls the function above. */
int preload_atfork(handler *prepare, handler *parent, handler *child)
{
    return preload_register_atfork(prepare, parent, child, NULL);
}
#ifdef HAS_FIRST_VERSIONS_OF_THEIR_OWN
EXPORT_OLD(preload_atfork, pthread_atfork, GLIBC_FIRST);
#endif

pid_t preload_fork_without_handlers(void)
{
    pid_t child = GLIBC(_Fork)();
    if (child == 0)
        reset_child();
    return child;
}
EXPORT(preload_fork_without_handlers, _Fork, GLIBC_2_34);
