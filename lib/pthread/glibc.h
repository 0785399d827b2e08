/* glibc's own functions, for the objects that stay its own. */
#ifndef PRELOAD_GLIBC_H
#define PRELOAD_GLIBC_H

#include "versions.h"

#include <pthread.h>
#include <unistd.h>

int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void),
                      void *library);

#define GLIBC_FUNCTIONS(X)                    \
    X(pthread_mutex_init, GLIBC_FIRST)        \
    X(pthread_mutex_destroy, GLIBC_FIRST)     \
    X(pthread_mutex_lock, GLIBC_FIRST)        \
    X(pthread_mutex_trylock, GLIBC_FIRST)     \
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
    X(pthread_rwlock_clockrdlock, GLIBC_2_34) \
    X(pthread_rwlock_wrlock, GLIBC_2_34)      \
    X(pthread_rwlock_trywrlock, GLIBC_2_34)   \
    X(pthread_rwlock_clockwrlock, GLIBC_2_34) \
    X(pthread_rwlock_unlock, GLIBC_2_34)      \
    X(pthread_barrier_init, GLIBC_2_34)       \
    X(pthread_barrier_destroy, GLIBC_2_34)    \
    X(pthread_barrier_wait, GLIBC_2_34)       \
    X(__register_atfork, GLIBC_2_3_2)         \
    X(_Fork, GLIBC_2_34)

#define GLIBC_INDEX(name, version) GLIBC_INDEX_##name,
enum glibc_index {
    GLIBC_FUNCTIONS(GLIBC_INDEX) GLIBC_FUNCTION_COUNT
};

typedef void glibc_function(void);

glibc_function *preload_glibc_function(enum glibc_index index);

/* GLIBC(pthread_mutex_lock)(mutex) */
#define GLIBC(name) ((__typeof__(name) *)preload_glibc_function(GLIBC_INDEX_##name))

#endif
