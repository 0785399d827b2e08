/* A pthread condition variable, ours or glibc's. Results are those of the POSIX functions. */
#ifndef PRELOAD_POSIX_COND_H
#define PRELOAD_POSIX_COND_H

#include <park/detail/compiler.h>

#include <pthread.h>

PARK_API int preload_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex);
PARK_API int preload_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                                    const struct timespec *time);
PARK_API int preload_cond_init(pthread_cond_t *cond, const pthread_condattr_t *attributes);
PARK_API int preload_cond_destroy(pthread_cond_t *cond);
PARK_API int preload_cond_signal(pthread_cond_t *cond);
PARK_API int preload_cond_broadcast(pthread_cond_t *cond);

#endif
