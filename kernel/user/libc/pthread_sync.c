/* Read-write locks, barriers and once, over libpark's. */
#define PARK_NO_THREAD_SAFETY

#include <errno.h>
#include <pthread.h>

int pthread_rwlock_init(pthread_rwlock_t *lock, const pthread_rwlockattr_t *attributes)
{
    *lock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
    return attributes ? EINVAL : 0;
}

int pthread_rwlock_destroy(pthread_rwlock_t *lock)
{
    return lock->writing ? EBUSY : 0;
}

int pthread_rwlock_rdlock(pthread_rwlock_t *lock)
{
    park_rwmutex_rlock(&lock->lock);
    return 0;
}

int pthread_rwlock_tryrdlock(pthread_rwlock_t *lock)
{
    return park_rwmutex_tryrlock(&lock->lock) ? 0 : EBUSY;
}

int pthread_rwlock_wrlock(pthread_rwlock_t *lock)
{
    park_rwmutex_lock(&lock->lock);
    lock->writing = true;
    return 0;
}

int pthread_rwlock_trywrlock(pthread_rwlock_t *lock)
{
    if (!park_rwmutex_trylock(&lock->lock))
        return EBUSY;
    lock->writing = true;
    return 0;
}

int pthread_rwlock_unlock(pthread_rwlock_t *lock)
{
    if (lock->writing) {
        lock->writing = false;
        park_rwmutex_unlock(&lock->lock);
    } else {
        park_rwmutex_runlock(&lock->lock);
    }
    return 0;
}

int pthread_barrier_init(pthread_barrier_t *barrier, const pthread_barrierattr_t *attributes,
                         unsigned count)
{
    if (attributes || count == 0)
        return EINVAL;
    park_barrier_init(&barrier->barrier, count);
    return 0;
}

int pthread_barrier_destroy(pthread_barrier_t *barrier)
{
    (void)barrier;
    return 0;
}

int pthread_barrier_wait(pthread_barrier_t *barrier)
{
    return park_barrier_wait(&barrier->barrier) ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

static int call(void *function)
{
    (*(void (**)(void))function)();
    return 0;
}

int pthread_once(pthread_once_t *once, void (*function)(void))
{
    return park_once_call(&once->once, call, &function);
}
