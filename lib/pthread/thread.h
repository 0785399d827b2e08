/* The calling thread's kernel id, which is how glibc names a lock's holder. */
#ifndef PRELOAD_THREAD_H
#define PRELOAD_THREAD_H

#include <park/detail/compiler.h>

#include <sys/types.h>

/* It equals no holder, and not the 0 of a free lock either. */
#define PRELOAD_NO_TID (-1)

/* The mutex's fast paths need it. While a tool records holders it stays PRELOAD_NO_TID, so those
 * paths need not ask about the tool. */
extern PARK_THREAD_LOCAL pid_t preload_cached_tid __attribute__((visibility("hidden")));

__attribute__((cold)) pid_t preload_find_tid(void);

static inline pid_t preload_tid(void)
{
    return PARK_LIKELY(preload_cached_tid != PRELOAD_NO_TID) ? preload_cached_tid
                                                             : preload_find_tid();
}

#endif
