/* The definitions that those of the recorder for holders hide: NEXT(fork)() calls glibc's. */
#ifndef PARK_RUN_NEXT_H
#define PARK_RUN_NEXT_H

#include <park/detail/atomic.h>

/* clang-format off */
#define WRAPPED_FUNCTIONS(X)                                                                  \
    X(fork) X(_Fork) X(daemon) X(forkpty) X(pthread_join) X(mtx_trylock) X(mtx_timedlock)     \
    X(pthread_mutex_trylock) X(pthread_mutex_timedlock) X(pthread_mutex_clocklock)            \
    X(pthread_rwlock_tryrdlock) X(pthread_rwlock_timedrdlock) X(pthread_rwlock_clockrdlock)   \
    X(pthread_rwlock_trywrlock) X(pthread_rwlock_timedwrlock) X(pthread_rwlock_clockwrlock)
/* clang-format on */

#define DECLARE_NEXT(name) extern void *next_##name;
WRAPPED_FUNCTIONS(DECLARE_NEXT)

void find_next_definitions(void);

static inline void *next_definition(void *const *place)
{
    if (!PARK_LOAD(place, PARK_RELAXED))
        find_next_definitions();
    return PARK_LOAD(place, PARK_RELAXED);
}

#define NEXT(name) (__extension__(__typeof__(name) *) next_definition(&next_##name))

#endif
