/* pthread_rwlock_t on a park_rwmutex. Writers use libpark's paths; for readers see reader.h. */
#include "glibc.h"
#include "reader.h"
#include "thread.h"

#include <errno.h>

PARK_API int preload_rwlock_init(pthread_rwlock_t *rwlock, const pthread_rwlockattr_t *attributes);
PARK_API int preload_rwlock_destroy(pthread_rwlock_t *rwlock);
PARK_API int preload_rdlock(pthread_rwlock_t *rwlock);
PARK_API int preload_tryrdlock(pthread_rwlock_t *rwlock);
PARK_API int preload_timedrdlock(pthread_rwlock_t *rwlock, const struct timespec *time);
PARK_API int preload_clockrdlock(pthread_rwlock_t *rwlock, clockid_t clock,
                                 const struct timespec *time);
PARK_API int preload_wrlock(pthread_rwlock_t *rwlock);
PARK_API int preload_trywrlock(pthread_rwlock_t *rwlock);
PARK_API int preload_timedwrlock(pthread_rwlock_t *rwlock, const struct timespec *time);
PARK_API int preload_clockwrlock(pthread_rwlock_t *rwlock, clockid_t clock,
                                 const struct timespec *time);
PARK_API int preload_rwlock_unlock(pthread_rwlock_t *rwlock);

static void set_writer(pthread_rwlock_t *rwlock, pid_t tid)
{
    PARK_STORE(&rwlock->__data.__cur_writer, tid, PARK_RELAXED);
}

static inline void become_writer(pthread_rwlock_t *rwlock)
{
    set_writer(rwlock, preload_tid());
    PARK_OBSERVE_HOLD(rwlock, PARK_WAIT_WRITE);
}

static inline bool try_write(pthread_rwlock_t *rwlock)
{
    if (!park_rwmutex_lock_fast(preload_rwlock_word(rwlock)))
        return false;
    become_writer(rwlock);
    return true;
}

static bool wait_to_write(void *rwlock, const struct preload_wait *wait)
{
    preload_stood_aside(rwlock, wait);
    if (park_rwmutex_lock_slow(preload_rwlock_word(rwlock), wait->deadline, wait->flags) != PARK_OK)
        return try_write(rwlock);
    become_writer(rwlock);
    return true;
}

static void release(void *rwlock)
{
    preload_rwlock_unlock(rwlock);
}

__attribute__((noinline)) static int contend(pthread_rwlock_t *rwlock, enum park_wait_kind kind,
                                             struct preload_timeout timeout)
{
    if (preload_rwlock_writer(rwlock) == preload_tid())
        return EDEADLK;
    PARK_OBSERVE_WAIT(rwlock, kind, timeout.time != NULL);
    return preload_wait_for_lock(
        rwlock, kind == PARK_WAIT_READ ? preload_wait_to_read : wait_to_write, release, timeout);
}

/* Here glibc checks the time even if the lock is free. */
static int read_by(pthread_rwlock_t *rwlock, struct preload_timeout timeout)
{
    if (!preload_rwlock_is_ours(rwlock))
        return GLIBC(pthread_rwlock_clockrdlock)(rwlock, timeout.clock, timeout.time);
    if (!preload_timeout_is_valid(timeout))
        return EINVAL;
    return try_read(rwlock) ? 0 : contend(rwlock, PARK_WAIT_READ, timeout);
}

static int write_by(pthread_rwlock_t *rwlock, struct preload_timeout timeout)
{
    if (!preload_rwlock_is_ours(rwlock))
        return GLIBC(pthread_rwlock_clockwrlock)(rwlock, timeout.clock, timeout.time);
    if (!preload_timeout_is_valid(timeout))
        return EINVAL;
    return try_write(rwlock) ? 0 : contend(rwlock, PARK_WAIT_WRITE, timeout);
}

int preload_rdlock(pthread_rwlock_t *rwlock)
{
    if (PARK_UNLIKELY(!preload_rwlock_is_ours(rwlock)))
        return GLIBC(pthread_rwlock_rdlock)(rwlock);
    park_thread_count_lock();
    return try_read_once(rwlock) == GOT_IN ? 0 : contend(rwlock, PARK_WAIT_READ, NO_TIMEOUT);
}
EXPORT_MOVED(preload_rdlock, pthread_rwlock_rdlock, GLIBC_FIRST);
EXPORT_OLD(preload_rdlock, __pthread_rwlock_rdlock, GLIBC_FIRST);

int preload_tryrdlock(pthread_rwlock_t *rwlock)
{
    if (!preload_rwlock_is_ours(rwlock))
        return GLIBC(pthread_rwlock_tryrdlock)(rwlock);
    return try_read(rwlock) ? 0 : EBUSY;
}
EXPORT_MOVED(preload_tryrdlock, pthread_rwlock_tryrdlock, GLIBC_FIRST);
EXPORT_OLD(preload_tryrdlock, __pthread_rwlock_tryrdlock, GLIBC_FIRST);

int preload_timedrdlock(pthread_rwlock_t *rwlock, const struct timespec *time)
{
    return read_by(rwlock, (struct preload_timeout){CLOCK_REALTIME, time});
}
EXPORT_MOVED(preload_timedrdlock, pthread_rwlock_timedrdlock, GLIBC_FIRST);

int preload_clockrdlock(pthread_rwlock_t *rwlock, clockid_t clock, const struct timespec *time)
{
    return read_by(rwlock, (struct preload_timeout){clock, time});
}
EXPORT_MOVED(preload_clockrdlock, pthread_rwlock_clockrdlock, GLIBC_2_30);

int preload_wrlock(pthread_rwlock_t *rwlock)
{
    if (PARK_UNLIKELY(!preload_rwlock_is_ours(rwlock)))
        return GLIBC(pthread_rwlock_wrlock)(rwlock);
    park_thread_count_lock();
    return try_write(rwlock) ? 0 : contend(rwlock, PARK_WAIT_WRITE, NO_TIMEOUT);
}
EXPORT_MOVED(preload_wrlock, pthread_rwlock_wrlock, GLIBC_FIRST);
EXPORT_OLD(preload_wrlock, __pthread_rwlock_wrlock, GLIBC_FIRST);

int preload_trywrlock(pthread_rwlock_t *rwlock)
{
    if (!preload_rwlock_is_ours(rwlock))
        return GLIBC(pthread_rwlock_trywrlock)(rwlock);
    return try_write(rwlock) ? 0 : EBUSY;
}
EXPORT_MOVED(preload_trywrlock, pthread_rwlock_trywrlock, GLIBC_FIRST);
EXPORT_OLD(preload_trywrlock, __pthread_rwlock_trywrlock, GLIBC_FIRST);

int preload_timedwrlock(pthread_rwlock_t *rwlock, const struct timespec *time)
{
    return write_by(rwlock, (struct preload_timeout){CLOCK_REALTIME, time});
}
EXPORT_MOVED(preload_timedwrlock, pthread_rwlock_timedwrlock, GLIBC_FIRST);

int preload_clockwrlock(pthread_rwlock_t *rwlock, clockid_t clock, const struct timespec *time)
{
    return write_by(rwlock, (struct preload_timeout){clock, time});
}
EXPORT_MOVED(preload_clockwrlock, pthread_rwlock_clockwrlock, GLIBC_2_30);

int preload_rwlock_unlock(pthread_rwlock_t *rwlock)
{
    if (PARK_UNLIKELY(!preload_rwlock_is_ours(rwlock)))
        return GLIBC(pthread_rwlock_unlock)(rwlock);
    PARK_OBSERVE_RELEASE(rwlock);
    park_rwmutex *word = preload_rwlock_word(rwlock);
    uintptr_t state = PARK_LOAD(&word->state, PARK_RELAXED);
    if (state & WRITE_LOCKED) {
        set_writer(rwlock, 0);
        park_rwmutex_unlock(word);
        return 0;
    }
    if (PARK_UNLIKELY(state == 0))
        return EPERM;
    if ((state & HAS_PARKED) || !PARK_CAS(&word->state, &state, state - READER, PARK_RELEASE))
        park_rwmutex_leave_count(word);
    return 0;
}
EXPORT_MOVED(preload_rwlock_unlock, pthread_rwlock_unlock, GLIBC_FIRST);
EXPORT_OLD(preload_rwlock_unlock, __pthread_rwlock_unlock, GLIBC_FIRST);

int preload_rwlock_init(pthread_rwlock_t *rwlock, const pthread_rwlockattr_t *attributes)
{
    int shared = PTHREAD_PROCESS_PRIVATE;
    int preference = PTHREAD_RWLOCK_DEFAULT_NP;
    if (attributes) {
        pthread_rwlockattr_getpshared(attributes, &shared);
        pthread_rwlockattr_getkind_np(attributes, &preference);
    }
    if (shared != PTHREAD_PROCESS_PRIVATE)
        return GLIBC(pthread_rwlock_init)(rwlock, attributes);
    *rwlock = (pthread_rwlock_t){.__data.__flags = (unsigned)preference};
    return 0;
}
EXPORT_MOVED(preload_rwlock_init, pthread_rwlock_init, GLIBC_FIRST);
EXPORT_OLD(preload_rwlock_init, __pthread_rwlock_init, GLIBC_FIRST);

int preload_rwlock_destroy(pthread_rwlock_t *rwlock)
{
    return preload_rwlock_is_ours(rwlock) ? 0 : GLIBC(pthread_rwlock_destroy)(rwlock);
}
EXPORT_MOVED(preload_rwlock_destroy, pthread_rwlock_destroy, GLIBC_FIRST);
EXPORT_OLD(preload_rwlock_destroy, __pthread_rwlock_destroy, GLIBC_FIRST);
