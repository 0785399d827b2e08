/* pthread_barrier_t is left to glibc, whose barrier already sleeps on itself and wakes all in one
 * call. These are exported because programs may have looked them up in this library. */
#include "glibc.h"

PARK_API __typeof__(pthread_barrier_init) preload_barrier_init;
PARK_API __typeof__(pthread_barrier_destroy) preload_barrier_destroy;
PARK_API __typeof__(pthread_barrier_wait) preload_barrier_wait;

int preload_barrier_init(pthread_barrier_t *barrier, const pthread_barrierattr_t *attributes,
                         unsigned count)
{
    return GLIBC(pthread_barrier_init)(barrier, attributes, count);
}
EXPORT_MOVED(preload_barrier_init, pthread_barrier_init, GLIBC_FIRST);

int preload_barrier_destroy(pthread_barrier_t *barrier)
{
    return GLIBC(pthread_barrier_destroy)(barrier);
}
EXPORT_MOVED(preload_barrier_destroy, pthread_barrier_destroy, GLIBC_FIRST);

int preload_barrier_wait(pthread_barrier_t *barrier)
{
    return GLIBC(pthread_barrier_wait)(barrier);
}
EXPORT_MOVED(preload_barrier_wait, pthread_barrier_wait, GLIBC_FIRST);
