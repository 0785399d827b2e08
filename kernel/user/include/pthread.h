/* What the guest has beyond musl's header. The locks are libpark's, and all zero is a default one.
 */
#ifndef CAPOS_PTHREAD_H
#define CAPOS_PTHREAD_H

#include_next <pthread.h>

#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

int pthread_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock,
                            const struct timespec *deadline);
int pthread_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                           const struct timespec *deadline);
int pthread_rwlock_clockrdlock(pthread_rwlock_t *rwlock, clockid_t clock,
                               const struct timespec *deadline);
int pthread_rwlock_clockwrlock(pthread_rwlock_t *rwlock, clockid_t clock,
                               const struct timespec *deadline);

/* The kernel's id of the thread. */
pid_t pthread_gettid_np(pthread_t thread);

#ifdef __cplusplus
}
#endif

#endif
