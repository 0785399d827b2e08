/* The attributes of threads and locks. A setter accepts only what the guest can honour. */
#include "objects.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#define ATTRIBUTES(kind)                                         \
    int pthread_##kind##_destroy(pthread_##kind##_t *attributes) \
    {                                                            \
        (void)attributes;                                        \
        return 0;                                                \
    }

/* Those of a lock are all zero by default, and it cannot be shared between processes. */
#define LOCK_ATTRIBUTES(kind)                                 \
    ATTRIBUTES(kind)                                          \
    int pthread_##kind##_init(pthread_##kind##_t *attributes) \
    {                                                         \
        memset(attributes, 0, sizeof *attributes);            \
        return 0;                                             \
    }                                                         \
    FIXED(kind, pshared, PTHREAD_PROCESS_PRIVATE)

#define FIXED(kind, name, only)                                                      \
    int pthread_##kind##_get##name(const pthread_##kind##_t *attributes, int *value) \
    {                                                                                \
        (void)attributes;                                                            \
        *value = only;                                                               \
        return 0;                                                                    \
    }                                                                                \
    int pthread_##kind##_set##name(pthread_##kind##_t *attributes, int value)        \
    {                                                                                \
        (void)attributes;                                                            \
        return value == (only) ? 0 : ENOTSUP;                                        \
    }

ATTRIBUTES(attr)
FIXED(attr, scope, PTHREAD_SCOPE_SYSTEM)
FIXED(attr, inheritsched, PTHREAD_INHERIT_SCHED)
FIXED(attr, schedpolicy, SCHED_OTHER)
LOCK_ATTRIBUTES(mutexattr)
FIXED(mutexattr, protocol, PTHREAD_PRIO_NONE)
FIXED(mutexattr, robust, PTHREAD_MUTEX_STALLED)
LOCK_ATTRIBUTES(condattr)
LOCK_ATTRIBUTES(rwlockattr)
LOCK_ATTRIBUTES(barrierattr)

int pthread_attr_init(pthread_attr_t *attributes)
{
    *(struct thread_attributes *)attributes = DEFAULT_THREAD_ATTRIBUTES;
    return 0;
}

int pthread_attr_setstacksize(pthread_attr_t *attributes, size_t size)
{
    if (size < PTHREAD_STACK_MIN || size >= CAP_USER_END)
        return EINVAL;
    ((struct thread_attributes *)attributes)->stack_size = size;
    return 0;
}

int pthread_attr_getstacksize(const pthread_attr_t *attributes, size_t *size)
{
    *size = ((const struct thread_attributes *)attributes)->stack_size;
    return 0;
}

int pthread_attr_setguardsize(pthread_attr_t *attributes, size_t size)
{
    if (size >= CAP_USER_END)
        return EINVAL;
    ((struct thread_attributes *)attributes)->guard_size = size;
    return 0;
}

int pthread_attr_getguardsize(const pthread_attr_t *attributes, size_t *size)
{
    *size = ((const struct thread_attributes *)attributes)->guard_size;
    return 0;
}

int pthread_attr_setdetachstate(pthread_attr_t *attributes, int state)
{
    if (state != PTHREAD_CREATE_JOINABLE && state != PTHREAD_CREATE_DETACHED)
        return EINVAL;
    ((struct thread_attributes *)attributes)->detach_state = state;
    return 0;
}

int pthread_attr_getdetachstate(const pthread_attr_t *attributes, int *state)
{
    *state = ((const struct thread_attributes *)attributes)->detach_state;
    return 0;
}

int pthread_mutexattr_settype(pthread_mutexattr_t *attributes, int type)
{
    if (type < PTHREAD_MUTEX_NORMAL || type > PTHREAD_MUTEX_ERRORCHECK)
        return EINVAL;
    attributes->__attr = (unsigned)type;
    return 0;
}

int pthread_mutexattr_gettype(const pthread_mutexattr_t *attributes, int *type)
{
    *type = (int)attributes->__attr;
    return 0;
}

int pthread_condattr_setclock(pthread_condattr_t *attributes, clockid_t clock)
{
    if (!is_clock(clock))
        return EINVAL;
    attributes->__attr = (unsigned)clock;
    return 0;
}

int pthread_condattr_getclock(const pthread_condattr_t *attributes, clockid_t *clock)
{
    *clock = (clockid_t)attributes->__attr;
    return 0;
}
