#include "calls.h"

#include <dlfcn.h>
#include <string.h>

#define DISTANT (86400 * SECOND)

bool call_succeeded(struct worker *worker, const char *function, int result, int allowed)
{
    if (result != 0 && result != allowed)
        worker_fail(worker, "%s returned the unexpected error %u", function, (unsigned)result);
    return result == 0;
}

/* By the real clock, since that is the one by which glibc's wait ends. */
const struct timespec *call_begin_timed(struct worker *worker, const char *function)
{
    static _Thread_local struct timespec until;
    worker_begin_wait(worker, function);
    int64_t span = worker_draw_timeout(worker);
    worker->deadline.ns = posix_real_time(CLOCK_REALTIME) + (span < DISTANT ? span : DISTANT);
    until = posix_timespec(worker->deadline.ns);
    return &until;
}

bool call_end_timed(struct worker *worker, const char *function, int result)
{
    if (result == ETIMEDOUT)
        worker_note_timeout(worker, "ETIMEDOUT",
                            worker->deadline.ns - posix_real_time(CLOCK_REALTIME));
    worker_end_wait(worker);
    return call_succeeded(worker, function, result, ETIMEDOUT);
}

void objects_init(struct objects *objects, int mutex_type)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, mutex_type);
    pthread_mutex_init(&objects->mutex, &attributes);
    pthread_mutexattr_destroy(&attributes);
    pthread_cond_init(&objects->cond, NULL);
    pthread_rwlock_init(&objects->rwlock, NULL);
}

void objects_destroy(struct objects *objects, struct worker *worker)
{
    if (CALL(worker, pthread_mutex_trylock, &objects->mutex))
        CALL(worker, pthread_mutex_unlock, &objects->mutex);
    if (CALL(worker, pthread_rwlock_trywrlock, &objects->rwlock))
        CALL(worker, pthread_rwlock_unlock, &objects->rwlock);
    CALL(worker, pthread_cond_destroy, &objects->cond);
    CALL(worker, pthread_mutex_destroy, &objects->mutex);
    CALL(worker, pthread_rwlock_destroy, &objects->rwlock);
}

const char *platform_pthread_library(void)
{
    union {
        int (*function)(pthread_mutex_t *);
        void *address;
    } lock = {pthread_mutex_lock};
    Dl_info found;
    if (!dladdr(lock.address, &found) || !found.dli_fname)
        return "this program";
    const char *slash = strrchr(found.dli_fname, '/');
    return slash ? slash + 1 : found.dli_fname;
}
