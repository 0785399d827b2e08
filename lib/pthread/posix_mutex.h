/* A pthread mutex of any kind, ours or glibc's. Results are those of the POSIX functions. */
#ifndef PRELOAD_POSIX_MUTEX_H
#define PRELOAD_POSIX_MUTEX_H

#include "protocol/sleep.h"

#include <pthread.h>

void preload_mutex_reset(pthread_mutex_t *mutex, int kind);
PARK_API int preload_mutex_lock(pthread_mutex_t *mutex);
PARK_API int preload_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *time);
PARK_API int preload_mutex_trylock(pthread_mutex_t *mutex);
PARK_API int preload_mutex_unlock(pthread_mutex_t *mutex);
PARK_API int preload_mutex_destroy(pthread_mutex_t *mutex);

/* The unlock and the lock of a condition wait. In between, a mutex that the caller held cannot be
 * destroyed. The first call sets `counted` for the second. */
int preload_mutex_leave(pthread_mutex_t *mutex, bool *counted);
int preload_mutex_return(pthread_mutex_t *mutex, bool counted);

#endif
