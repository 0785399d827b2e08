/* pthread_barrier_t on a park_barrier. */
#include "glibc.h"
#include "layout.h"
#include "wait.h"

#include <errno.h>
#include <limits.h>

PARK_API int preload_barrier_init(pthread_barrier_t *barrier,
                                  const pthread_barrierattr_t *attributes, unsigned count);
PARK_API int preload_barrier_destroy(pthread_barrier_t *barrier);
PARK_API int preload_barrier_wait(pthread_barrier_t *barrier);

static struct preload_barrier *view(pthread_barrier_t *barrier)
{
    return (struct preload_barrier *)barrier;
}

int preload_barrier_init(pthread_barrier_t *barrier, const pthread_barrierattr_t *attributes,
                         unsigned count)
{
    int shared = PTHREAD_PROCESS_PRIVATE;
    if (attributes)
        pthread_barrierattr_getpshared(attributes, &shared);
    if (shared != PTHREAD_PROCESS_PRIVATE)
        return GLIBC(pthread_barrier_init)(barrier, attributes, count);
    if (count == 0 || count >= INT_MAX) /* glibc's limit */
        return EINVAL;
    *view(barrier) = (struct preload_barrier){.word = PARK_BARRIER_INIT(count)};
    return 0;
}
EXPORT_MOVED(preload_barrier_init, pthread_barrier_init, GLIBC_FIRST);

int preload_barrier_destroy(pthread_barrier_t *barrier)
{
    return view(barrier)->glibc_count != 0 ? GLIBC(pthread_barrier_destroy)(barrier) : 0;
}
EXPORT_MOVED(preload_barrier_destroy, pthread_barrier_destroy, GLIBC_FIRST);

int preload_barrier_wait(pthread_barrier_t *barrier)
{
    if (view(barrier)->glibc_count != 0)
        return GLIBC(pthread_barrier_wait)(barrier);
    int type = preload_defer_cancellation();
    bool last = park_barrier_wait(&view(barrier)->word);
    preload_restore_cancellation(type);
    return last ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}
EXPORT_MOVED(preload_barrier_wait, pthread_barrier_wait, GLIBC_FIRST);
