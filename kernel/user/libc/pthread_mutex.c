/* Mutexes and condition variables, over libpark's. Both clocks are libpark's clock. */
#define PARK_NO_THREAD_SAFETY

#include "clock.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>

int pthread_mutexattr_init(pthread_mutexattr_t *attributes)
{
    return pthread_mutexattr_settype(attributes, PTHREAD_MUTEX_DEFAULT);
}

int pthread_mutexattr_destroy(pthread_mutexattr_t *attributes)
{
    (void)attributes;
    return 0;
}

int pthread_mutexattr_settype(pthread_mutexattr_t *attributes, int type)
{
    if (type < PTHREAD_MUTEX_NORMAL || type > PTHREAD_MUTEX_ERRORCHECK)
        return EINVAL;
    attributes->type = type;
    return 0;
}

int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes)
{
    memset(mutex, 0, sizeof(pthread_mutex_t));
    mutex->type = (unsigned char)(attributes ? attributes->type : PTHREAD_MUTEX_DEFAULT);
    return 0;
}

int pthread_mutex_destroy(pthread_mutex_t *mutex)
{
    return park_mutex_is_locked(&mutex->lock) ? EBUSY : 0;
}

/* Only a thread itself stores its own name as the owner, so the load needs no order. */
static bool is_mine(const pthread_mutex_t *mutex)
{
    return mutex->type != PTHREAD_MUTEX_NORMAL &&
           __atomic_load_n(&mutex->owner, __ATOMIC_RELAXED) == cap_thread_id();
}

static bool may_unlock(const pthread_mutex_t *mutex)
{
    return mutex->type == PTHREAD_MUTEX_NORMAL || is_mine(mutex);
}

static int set_depth(pthread_mutex_t *mutex, unsigned depth)
{
    if (mutex->type != PTHREAD_MUTEX_NORMAL) {
        mutex->depth = depth;
        __atomic_store_n(&mutex->owner, depth != 0 ? cap_thread_id() : 0, __ATOMIC_RELAXED);
    }
    return 0;
}

static int lock_again(pthread_mutex_t *mutex, int refusal)
{
    if (mutex->type != PTHREAD_MUTEX_RECURSIVE)
        return refusal;
    return mutex->depth == UINT32_MAX ? EAGAIN : set_depth(mutex, mutex->depth + 1);
}

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    if (is_mine(mutex))
        return lock_again(mutex, EDEADLK);
    park_mutex_lock(&mutex->lock);
    return set_depth(mutex, 1);
}

int pthread_mutex_trylock(pthread_mutex_t *mutex)
{
    if (is_mine(mutex))
        return lock_again(mutex, EBUSY);
    return park_mutex_trylock(&mutex->lock) ? set_depth(mutex, 1) : EBUSY;
}

int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *deadline)
{
    if (is_mine(mutex))
        return lock_again(mutex, EDEADLK);
    if (!is_normalised(deadline))
        return pthread_mutex_trylock(mutex) == 0 ? 0 : EINVAL;
    park_deadline due = {to_nanoseconds(deadline)};
    return park_mutex_lock_timed(&mutex->lock, due, 0) == PARK_OK ? set_depth(mutex, 1) : ETIMEDOUT;
}

int pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    if (!may_unlock(mutex))
        return EPERM;
    if (mutex->depth > 1)
        return set_depth(mutex, mutex->depth - 1);
    set_depth(mutex, 0);
    return park_mutex_try_unlock(&mutex->lock) ? 0 : EPERM;
}

int pthread_condattr_init(pthread_condattr_t *attributes)
{
    return pthread_condattr_setclock(attributes, CLOCK_REALTIME);
}

int pthread_condattr_destroy(pthread_condattr_t *attributes)
{
    (void)attributes;
    return 0;
}

int pthread_condattr_setclock(pthread_condattr_t *attributes, clockid_t clock)
{
    if (!is_clock(clock))
        return EINVAL;
    attributes->clock = clock;
    return 0;
}

int pthread_cond_init(pthread_cond_t *cond, const pthread_condattr_t *attributes)
{
    (void)attributes;
    cond->cond = (park_cond){0};
    return 0;
}

int pthread_cond_destroy(pthread_cond_t *cond)
{
    (void)cond;
    return 0;
}

static int wait_until(pthread_cond_t *cond, pthread_mutex_t *mutex, park_deadline deadline)
{
    if (!may_unlock(mutex))
        return EPERM;
    unsigned depth = mutex->depth;
    set_depth(mutex, 0);
    park_status status = park_cond_wait_timed(&cond->cond, &mutex->lock, deadline, 0);
    set_depth(mutex, depth);
    return status == PARK_OK ? 0 : ETIMEDOUT;
}

int pthread_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    return wait_until(cond, mutex, PARK_FOREVER);
}

int pthread_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                           const struct timespec *deadline)
{
    if (!is_normalised(deadline))
        return EINVAL;
    return wait_until(cond, mutex, (park_deadline){to_nanoseconds(deadline)});
}

int pthread_cond_signal(pthread_cond_t *cond)
{
    park_cond_signal(&cond->cond);
    return 0;
}

int pthread_cond_broadcast(pthread_cond_t *cond)
{
    park_cond_broadcast(&cond->cond);
    return 0;
}
