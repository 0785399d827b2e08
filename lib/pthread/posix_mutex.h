/* A pthread mutex of any kind, ours or glibc's. Results are those of the POSIX functions. */
#ifndef PRELOAD_POSIX_MUTEX_H
#define PRELOAD_POSIX_MUTEX_H

#include "wait.h"

#include <pthread.h>

void preload_mutex_reset(pthread_mutex_t *mutex, int kind);
int preload_mutex_acquire(pthread_mutex_t *mutex);
int preload_mutex_acquire_by(pthread_mutex_t *mutex, struct preload_timeout timeout);
PARK_API int preload_mutex_trylock(pthread_mutex_t *mutex);
PARK_API int preload_mutex_unlock(pthread_mutex_t *mutex);
PARK_API int preload_mutex_destroy(pthread_mutex_t *mutex);

/* The unlock and the lock of a condition wait. In between, the mutex cannot be destroyed. */
int preload_mutex_leave(pthread_mutex_t *mutex);
int preload_mutex_return(pthread_mutex_t *mutex);

/* Makes a mutex that the caller holds glibc's for good, still locked, because glibc's condition
 * variables unlock and lock it without coming through this library. */
int preload_mutex_give_to_glibc(pthread_mutex_t *mutex);

#endif
