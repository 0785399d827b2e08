/* The functions behind this library: glibc's, or those of a wrapper that was loaded after it. */
#ifndef PRELOAD_GLIBC_H
#define PRELOAD_GLIBC_H

#include "versions.h"

#include <park/detail/atomic.h>

#include <pthread.h>
#include <unistd.h>

int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void),
                      void *library);

/* For these, the look-up finds what the program would have called without this library. */
#define GLIBC_REPLACED_FUNCTIONS(X)           \
    X(pthread_mutex_init, GLIBC_FIRST)        \
    X(pthread_mutex_destroy, GLIBC_FIRST)     \
    X(pthread_mutex_lock, GLIBC_FIRST)        \
    X(pthread_mutex_trylock, GLIBC_FIRST)     \
    X(pthread_mutex_timedlock, GLIBC_FIRST)   \
    X(pthread_mutex_clocklock, GLIBC_2_34)    \
    X(pthread_mutex_unlock, GLIBC_FIRST)      \
    X(pthread_cond_init, GLIBC_2_3_2)         \
    X(pthread_cond_destroy, GLIBC_2_3_2)      \
    X(pthread_cond_wait, GLIBC_2_3_2)         \
    X(pthread_cond_timedwait, GLIBC_2_3_2)    \
    X(pthread_cond_clockwait, GLIBC_2_34)     \
    X(pthread_cond_signal, GLIBC_2_3_2)       \
    X(pthread_cond_broadcast, GLIBC_2_3_2)    \
    X(pthread_rwlock_init, GLIBC_2_34)        \
    X(pthread_rwlock_destroy, GLIBC_2_34)     \
    X(pthread_rwlock_rdlock, GLIBC_2_34)      \
    X(pthread_rwlock_tryrdlock, GLIBC_2_34)   \
    X(pthread_rwlock_timedrdlock, GLIBC_2_34) \
    X(pthread_rwlock_clockrdlock, GLIBC_2_34) \
    X(pthread_rwlock_wrlock, GLIBC_2_34)      \
    X(pthread_rwlock_trywrlock, GLIBC_2_34)   \
    X(pthread_rwlock_timedwrlock, GLIBC_2_34) \
    X(pthread_rwlock_clockwrlock, GLIBC_2_34) \
    X(pthread_rwlock_unlock, GLIBC_2_34)      \
    X(pthread_barrier_init, GLIBC_2_34)       \
    X(pthread_barrier_destroy, GLIBC_2_34)    \
    X(pthread_barrier_wait, GLIBC_2_34)       \
    X(pthread_once, GLIBC_2_34)

/* For these it goes by the version alone, and so passes over an ordinary wrapper, which might lock
 * or lie. */
#define GLIBC_HELPER_FUNCTIONS(X)         \
    X(__register_atfork, GLIBC_2_3_2)     \
    X(_Fork, GLIBC_2_34)                  \
    X(clock_gettime, GLIBC_2_17)          \
    X(pthread_getcpuclockid, GLIBC_2_34)  \
    X(pthread_self, GLIBC_FIRST)          \
    X(pthread_setcanceltype, GLIBC_FIRST) \
    X(pthread_testcancel, GLIBC_2_34)

#define GLIBC_INDEX(name, version) GLIBC_INDEX_##name,
enum glibc_index {
    GLIBC_REPLACED_FUNCTIONS(GLIBC_INDEX) GLIBC_HELPER_FUNCTIONS(GLIBC_INDEX) GLIBC_FUNCTION_COUNT
};

typedef void glibc_function(void);

glibc_function *preload_glibc_function(enum glibc_index index);

/* GLIBC(pthread_mutex_lock)(mutex) */
#define GLIBC(name) ((__typeof__(name) *)preload_glibc_function(GLIBC_INDEX_##name))

/* A wrapper behind this library, such as libfaketime or ThreadSanitizer, would never be called. So
 * where there is one, every call for that type of object is forwarded to it. */
enum {
    WRAPPED_MUTEX = 1,
    WRAPPED_COND = 2,
    WRAPPED_RWLOCK = 4,
    WRAPPED_ONCE = 8,
    WRAPPERS_UNKNOWN = 16 /* until the look-ups have been made */
};

extern unsigned preload_wrappers __attribute__((visibility("hidden")));

__attribute__((cold)) unsigned preload_find_wrappers(void);

/* For a type in glibc's protocol, which may change hands at any time. It makes no look-up, so an
 * allocator or a wrapper of dlsym can lock before this library's constructor has run. */
static inline bool preload_knows_wrapper(unsigned types)
{
    return PARK_UNLIKELY(PARK_LOAD(&preload_wrappers, PARK_RELAXED) & types);
}

/* For any other type, where the answer must never change. */
static inline bool preload_has_wrapper(unsigned type)
{
    unsigned wrappers = PARK_LOAD(&preload_wrappers, PARK_RELAXED);
    if (PARK_UNLIKELY(wrappers == WRAPPERS_UNKNOWN))
        wrappers = preload_find_wrappers();
    return PARK_UNLIKELY(wrappers & type);
}

#endif
