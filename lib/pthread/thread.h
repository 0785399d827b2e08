/* The calling thread's kernel id, which is how glibc names a lock's holder. */
#ifndef PRELOAD_THREAD_H
#define PRELOAD_THREAD_H

#include "observer.h"

#include <sys/types.h>

/* It equals no holder, and not the 0 of a free lock either. */
#define PRELOAD_NO_TID (-1)

/* The mutex's fast paths need it. It stays PRELOAD_NO_TID while a tool records holders or mutexes
 * have a wrapper, so those paths need not ask. A preloaded library always has static TLS. */
extern __thread pid_t preload_cached_tid
    __attribute__((tls_model("initial-exec"), visibility("hidden")));

static inline bool preload_records_holders(void)
{
#ifdef PARK_OBSERVABLE
    return park_observer_1_holds;
#else
    return false;
#endif
}

__attribute__((cold)) pid_t preload_find_tid(void);

static inline pid_t preload_tid(void)
{
    return PARK_LIKELY(preload_cached_tid != PRELOAD_NO_TID) ? preload_cached_tid
                                                             : preload_find_tid();
}

#endif
