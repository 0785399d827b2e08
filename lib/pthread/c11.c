/* <threads.h>. Its types are the pthread ones, but glibc's functions call theirs directly. */
#include "posix_cond.h"
#include "posix_mutex.h"
#include "versions.h"

#include <errno.h>
#include <threads.h>

_Static_assert(sizeof(mtx_t) == sizeof(pthread_mutex_t), "they are one type");
_Static_assert(sizeof(cnd_t) == sizeof(pthread_cond_t), "they are one type");

/* Declares preload_NAME with the type of NAME, and exports it. */
#define REPLACE(name)                         \
    PARK_API __typeof__(name) preload_##name; \
    EXPORT_MOVED(preload_##name, name, GLIBC_2_28)

REPLACE(mtx_init);
REPLACE(mtx_destroy);
REPLACE(mtx_lock);
REPLACE(mtx_timedlock);
REPLACE(mtx_trylock);
REPLACE(mtx_unlock);
REPLACE(cnd_init);
REPLACE(cnd_destroy);
REPLACE(cnd_wait);
REPLACE(cnd_timedwait);
REPLACE(cnd_signal);
REPLACE(cnd_broadcast);

static int result_of(int error)
{
    switch (error) {
    case 0:
        return thrd_success;
    case EBUSY:
        return thrd_busy;
    case ETIMEDOUT:
        return thrd_timedout;
    default:
        return thrd_error;
    }
}

int preload_mtx_init(mtx_t *mutex, int type)
{
    bool recursive = (type & ~mtx_timed) == mtx_recursive;
    preload_mutex_reset((pthread_mutex_t *)mutex,
                        recursive ? PTHREAD_MUTEX_RECURSIVE : PTHREAD_MUTEX_NORMAL);
    return thrd_success;
}

void preload_mtx_destroy(mtx_t *mutex)
{
    preload_mutex_destroy((pthread_mutex_t *)mutex);
}

int preload_mtx_lock(mtx_t *mutex)
{
    return result_of(preload_mutex_lock((pthread_mutex_t *)mutex));
}

int preload_mtx_timedlock(mtx_t *mutex, const struct timespec *time)
{
    return result_of(preload_mutex_timedlock((pthread_mutex_t *)mutex, time));
}

int preload_mtx_trylock(mtx_t *mutex)
{
    return result_of(preload_mutex_trylock((pthread_mutex_t *)mutex));
}

int preload_mtx_unlock(mtx_t *mutex)
{
    return result_of(preload_mutex_unlock((pthread_mutex_t *)mutex));
}

int preload_cnd_init(cnd_t *cond)
{
    return result_of(preload_cond_init((pthread_cond_t *)cond, NULL));
}

void preload_cnd_destroy(cnd_t *cond)
{
    preload_cond_destroy((pthread_cond_t *)cond);
}

int preload_cnd_wait(cnd_t *cond, mtx_t *mutex)
{
    return result_of(preload_cond_wait((pthread_cond_t *)cond, (pthread_mutex_t *)mutex));
}

int preload_cnd_timedwait(cnd_t *cond, mtx_t *mutex, const struct timespec *time)
{
    return result_of(
        preload_cond_timedwait((pthread_cond_t *)cond, (pthread_mutex_t *)mutex, time));
}

int preload_cnd_signal(cnd_t *cond)
{
    return result_of(preload_cond_signal((pthread_cond_t *)cond));
}

int preload_cnd_broadcast(cnd_t *cond)
{
    return result_of(preload_cond_broadcast((pthread_cond_t *)cond));
}
