/* Read-write locks, barriers and once, over libpark's. */
#include "objects.h"

#include <errno.h>

static struct rwlock *inside(pthread_rwlock_t *rwlock)
{
    return (struct rwlock *)rwlock;
}

int pthread_rwlock_init(pthread_rwlock_t *rwlock, const pthread_rwlockattr_t *attributes)
{
    (void)attributes;
    *inside(rwlock) = (struct rwlock){0};
    return 0;
}

int pthread_rwlock_destroy(pthread_rwlock_t *rwlock)
{
    return inside(rwlock)->writing ? EBUSY : 0;
}

int pthread_rwlock_rdlock(pthread_rwlock_t *rwlock)
{
    park_rwmutex_rlock_recursive(&inside(rwlock)->lock);
    return 0;
}

int pthread_rwlock_tryrdlock(pthread_rwlock_t *rwlock)
{
    return park_rwmutex_tryrlock_recursive(&inside(rwlock)->lock) ? 0 : EBUSY;
}

int pthread_rwlock_wrlock(pthread_rwlock_t *rwlock)
{
    park_rwmutex_lock(&inside(rwlock)->lock);
    inside(rwlock)->writing = true;
    return 0;
}

int pthread_rwlock_trywrlock(pthread_rwlock_t *rwlock)
{
    if (!park_rwmutex_trylock(&inside(rwlock)->lock))
        return EBUSY;
    inside(rwlock)->writing = true;
    return 0;
}

int pthread_rwlock_clockrdlock(pthread_rwlock_t *rwlock, clockid_t clock,
                               const struct timespec *deadline)
{
    if (!is_clock(clock) || !is_normalised(deadline))
        return EINVAL;
    if (pthread_rwlock_tryrdlock(rwlock) == 0)
        return 0;
    park_status status = park_rwmutex_rlock_timed(&inside(rwlock)->lock, to_deadline(deadline), 0);
    return status == PARK_OK ? 0 : ETIMEDOUT;
}

int pthread_rwlock_clockwrlock(pthread_rwlock_t *rwlock, clockid_t clock,
                               const struct timespec *deadline)
{
    if (!is_clock(clock) || !is_normalised(deadline))
        return EINVAL;
    if (park_rwmutex_lock_timed(&inside(rwlock)->lock, to_deadline(deadline), 0) != PARK_OK)
        return ETIMEDOUT;
    inside(rwlock)->writing = true;
    return 0;
}

int pthread_rwlock_timedrdlock(pthread_rwlock_t *rwlock, const struct timespec *deadline)
{
    return pthread_rwlock_clockrdlock(rwlock, CLOCK_REALTIME, deadline);
}

int pthread_rwlock_timedwrlock(pthread_rwlock_t *rwlock, const struct timespec *deadline)
{
    return pthread_rwlock_clockwrlock(rwlock, CLOCK_REALTIME, deadline);
}

int pthread_rwlock_unlock(pthread_rwlock_t *rwlock)
{
    if (inside(rwlock)->writing) {
        inside(rwlock)->writing = false;
        park_rwmutex_unlock(&inside(rwlock)->lock);
    } else {
        park_rwmutex_runlock(&inside(rwlock)->lock);
    }
    return 0;
}

int pthread_barrier_init(pthread_barrier_t *barrier, const pthread_barrierattr_t *attributes,
                         unsigned count)
{
    (void)attributes;
    if (count == 0)
        return EINVAL;
    park_barrier_init((park_barrier *)barrier, count);
    return 0;
}

int pthread_barrier_destroy(pthread_barrier_t *barrier)
{
    (void)barrier;
    return 0;
}

int pthread_barrier_wait(pthread_barrier_t *barrier)
{
    return park_barrier_wait((park_barrier *)barrier) ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

static int call(void *function)
{
    (*(void (**)(void))function)();
    return 0;
}

int pthread_once(pthread_once_t *once, void (*function)(void))
{
    return park_once_call((park_once *)once, call, &function);
}
