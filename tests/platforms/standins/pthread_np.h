/* What Apple's <pthread.h> adds. The build includes this first. */
#ifndef STANDINS_PTHREAD_NP_H
#define STANDINS_PTHREAD_NP_H
#define _GNU_SOURCE

#include <pthread.h>

int pthread_cond_timedwait_relative_np(pthread_cond_t *cond, pthread_mutex_t *lock,
                                       const struct timespec *span);

#endif
