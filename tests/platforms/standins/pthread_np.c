/* Apple's wait on a condition for a span of time, which no step of the wall clock changes. */
#include "pthread_np.h"

#include "kernel.h"

int pthread_cond_timedwait_relative_np(pthread_cond_t *cond, pthread_mutex_t *lock,
                                       const struct timespec *span)
{
    MUST(is_span(span));
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    long ns = until.tv_nsec + span->tv_nsec;
    until = (struct timespec){until.tv_sec + span->tv_sec + ns / BILLION, ns % BILLION};
    return pthread_cond_clockwait(cond, lock, CLOCK_MONOTONIC, &until);
}
