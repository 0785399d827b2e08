/* Mutexes and condition variables, over libpark's. */
#include "objects.h"

#include <errno.h>
#include <string.h>

static struct mutex *inside(pthread_mutex_t *mutex)
{
    return (struct mutex *)mutex;
}

int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes)
{
    memset(mutex, 0, sizeof(pthread_mutex_t));
    inside(mutex)->type = (unsigned char)(attributes ? attributes->__attr : PTHREAD_MUTEX_DEFAULT);
    return 0;
}

int pthread_mutex_destroy(pthread_mutex_t *mutex)
{
    return park_mutex_is_locked(&inside(mutex)->lock) ? EBUSY : 0;
}

/* Only a thread itself stores its own name as the owner, so the load needs no order. */
static bool is_mine(pthread_mutex_t *mutex)
{
    return inside(mutex)->type != PTHREAD_MUTEX_NORMAL &&
           __atomic_load_n(&inside(mutex)->owner, __ATOMIC_RELAXED) == cap_thread_id();
}

static bool may_unlock(pthread_mutex_t *mutex)
{
    return inside(mutex)->type == PTHREAD_MUTEX_NORMAL || is_mine(mutex);
}

static int set_depth(pthread_mutex_t *mutex, unsigned depth)
{
    if (inside(mutex)->type != PTHREAD_MUTEX_NORMAL) {
        inside(mutex)->depth = depth;
        __atomic_store_n(&inside(mutex)->owner, depth != 0 ? cap_thread_id() : 0, __ATOMIC_RELAXED);
    }
    return 0;
}

static int lock_again(pthread_mutex_t *mutex, int refusal)
{
    if (inside(mutex)->type != PTHREAD_MUTEX_RECURSIVE)
        return refusal;
    return inside(mutex)->depth == UINT32_MAX ? EAGAIN : set_depth(mutex, inside(mutex)->depth + 1);
}

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    if (is_mine(mutex))
        return lock_again(mutex, EDEADLK);
    park_mutex_lock(&inside(mutex)->lock);
    return set_depth(mutex, 1);
}

int pthread_mutex_trylock(pthread_mutex_t *mutex)
{
    if (is_mine(mutex))
        return lock_again(mutex, EBUSY);
    return park_mutex_trylock(&inside(mutex)->lock) ? set_depth(mutex, 1) : EBUSY;
}

int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *deadline)
{
    if (is_mine(mutex))
        return lock_again(mutex, EDEADLK);
    if (!is_normalised(deadline))
        return pthread_mutex_trylock(mutex) == 0 ? 0 : EINVAL;
    park_deadline due = to_deadline(deadline);
    return park_mutex_lock_timed(&inside(mutex)->lock, due, 0) == PARK_OK ? set_depth(mutex, 1)
                                                                          : ETIMEDOUT;
}

int pthread_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock,
                            const struct timespec *deadline)
{
    return is_clock(clock) ? pthread_mutex_timedlock(mutex, deadline) : EINVAL;
}

int pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    if (!may_unlock(mutex))
        return EPERM;
    if (inside(mutex)->depth > 1)
        return set_depth(mutex, inside(mutex)->depth - 1);
    set_depth(mutex, 0);
    return park_mutex_try_unlock(&inside(mutex)->lock) ? 0 : EPERM;
}

int pthread_cond_init(pthread_cond_t *cond, const pthread_condattr_t *attributes)
{
    (void)attributes;
    *(park_cond *)cond = (park_cond){0};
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
    unsigned depth = inside(mutex)->depth;
    set_depth(mutex, 0);
    park_status status = park_cond_wait_timed((park_cond *)cond, &inside(mutex)->lock, deadline, 0);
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
    return wait_until(cond, mutex, to_deadline(deadline));
}

int pthread_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                           const struct timespec *deadline)
{
    return is_clock(clock) ? pthread_cond_timedwait(cond, mutex, deadline) : EINVAL;
}

int pthread_cond_signal(pthread_cond_t *cond)
{
    park_cond_signal((park_cond *)cond);
    return 0;
}

int pthread_cond_broadcast(pthread_cond_t *cond)
{
    park_cond_broadcast((park_cond *)cond);
    return 0;
}
