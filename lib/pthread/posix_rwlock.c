/* pthread_rwlock_t. It begins with the words of protocol/rwlock.h, and keeps these as glibc does:
 *
 *   __shared      if it is not 0, every call is forwarded
 *   __cur_writer  the holder of the write lock; readers are only counted
 *   __flags       a PTHREAD_RWLOCK_PREFER_*_NP
 */
#include "glibc.h"
#include "protocol/rwlock.h"
#include "thread.h"

#include "observer.h"

#include <errno.h>

_Static_assert(sizeof(struct preload_rwlock) <= offsetof(pthread_rwlock_t, __data.__cur_writer),
               "it fits");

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

static struct preload_rwlock *lock_of(pthread_rwlock_t *rwlock)
{
    return (struct preload_rwlock *)rwlock;
}

static inline bool is_ours(const pthread_rwlock_t *rwlock)
{
    return rwlock->__data.__shared == 0 && !preload_has_wrapper(WRAPPED_RWLOCK);
}

/* Ours and unobserved, so that the common calls need no frame. */
static inline bool is_plain(const pthread_rwlock_t *rwlock)
{
    return rwlock->__data.__shared == 0 && !preload_records_holders() &&
           !preload_knows_wrapper(WRAPPED_RWLOCK | WRAPPERS_UNKNOWN);
}

static bool prefers_writers(const pthread_rwlock_t *rwlock)
{
    return rwlock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
}

static bool is_full(pthread_rwlock_t *rwlock)
{
    return PARK_LOAD(&lock_of(rwlock)->state, PARK_RELAXED) & TOO_MANY_READERS;
}

static inline int become_holder(pthread_rwlock_t *rwlock, enum park_wait_kind kind)
{
    if (kind == PARK_WAIT_WRITE)
        PARK_STORE(&rwlock->__data.__cur_writer, preload_tid(), PARK_RELAXED);
    PARK_OBSERVE_HOLD(rwlock, kind);
    return 0;
}

static bool wait_for(pthread_rwlock_t *rwlock, enum park_wait_kind kind,
                     struct preload_timeout timeout)
{
    PARK_OBSERVE_WAIT(rwlock, kind, timeout.time != NULL);
    return kind == PARK_WAIT_READ
               ? preload_rwlock_read_slow(lock_of(rwlock), prefers_writers(rwlock), timeout)
               : preload_rwlock_write_slow(lock_of(rwlock), prefers_writers(rwlock), timeout);
}

__attribute__((noinline)) static int contend(pthread_rwlock_t *rwlock, enum park_wait_kind kind,
                                             struct preload_timeout timeout)
{
    if (PARK_LOAD(&rwlock->__data.__cur_writer, PARK_RELAXED) == preload_tid())
        return EDEADLK;
    if (kind == PARK_WAIT_READ && is_full(rwlock))
        return EAGAIN;
    return wait_for(rwlock, kind, timeout) ? become_holder(rwlock, kind) : ETIMEDOUT;
}

static inline bool read_fast(pthread_rwlock_t *rwlock)
{
    return preload_rwlock_read_fast(lock_of(rwlock), prefers_writers(rwlock));
}

/* Here glibc checks the time even if the lock is free. */
static inline int read_by(pthread_rwlock_t *rwlock, struct preload_timeout timeout)
{
    if (!preload_timeout_is_valid(timeout))
        return EINVAL;
    if (!read_fast(rwlock))
        return contend(rwlock, PARK_WAIT_READ, timeout);
    return become_holder(rwlock, PARK_WAIT_READ);
}

static inline int write_by(pthread_rwlock_t *rwlock, struct preload_timeout timeout)
{
    if (!preload_timeout_is_valid(timeout))
        return EINVAL;
    if (!preload_rwlock_write_fast(lock_of(rwlock)))
        return contend(rwlock, PARK_WAIT_WRITE, timeout);
    return become_holder(rwlock, PARK_WAIT_WRITE);
}

static int try_read(pthread_rwlock_t *rwlock)
{
    enum preload_attempt attempt = ATTEMPT_LOST_RACE;
    while (attempt == ATTEMPT_LOST_RACE)
        attempt = preload_rwlock_try_read(lock_of(rwlock), prefers_writers(rwlock));
    if (attempt == ATTEMPT_TAKEN)
        return become_holder(rwlock, PARK_WAIT_READ);
    return is_full(rwlock) ? EAGAIN : EBUSY;
}

static int try_write(pthread_rwlock_t *rwlock)
{
    return preload_rwlock_try_write(lock_of(rwlock)) ? become_holder(rwlock, PARK_WAIT_WRITE)
                                                     : EBUSY;
}

__attribute__((noinline)) static int read_with_care(pthread_rwlock_t *rwlock)
{
    return is_ours(rwlock) ? read_by(rwlock, NO_TIMEOUT) : GLIBC(pthread_rwlock_rdlock)(rwlock);
}

int preload_rdlock(pthread_rwlock_t *rwlock)
{
    if (PARK_UNLIKELY(!is_plain(rwlock)))
        return read_with_care(rwlock);
    return read_fast(rwlock) ? 0 : contend(rwlock, PARK_WAIT_READ, NO_TIMEOUT);
}
EXPORT_MOVED(preload_rdlock, pthread_rwlock_rdlock, GLIBC_FIRST);
EXPORT_OLD(preload_rdlock, __pthread_rwlock_rdlock, GLIBC_FIRST);

int preload_tryrdlock(pthread_rwlock_t *rwlock)
{
    return is_ours(rwlock) ? try_read(rwlock) : GLIBC(pthread_rwlock_tryrdlock)(rwlock);
}
EXPORT_MOVED(preload_tryrdlock, pthread_rwlock_tryrdlock, GLIBC_FIRST);
EXPORT_OLD(preload_tryrdlock, __pthread_rwlock_tryrdlock, GLIBC_FIRST);

int preload_timedrdlock(pthread_rwlock_t *rwlock, const struct timespec *time)
{
    if (!is_ours(rwlock))
        return GLIBC(pthread_rwlock_timedrdlock)(rwlock, time);
    return read_by(rwlock, (struct preload_timeout){CLOCK_REALTIME, time});
}
EXPORT_MOVED(preload_timedrdlock, pthread_rwlock_timedrdlock, GLIBC_FIRST);

int preload_clockrdlock(pthread_rwlock_t *rwlock, clockid_t clock, const struct timespec *time)
{
    if (!is_ours(rwlock))
        return GLIBC(pthread_rwlock_clockrdlock)(rwlock, clock, time);
    return read_by(rwlock, (struct preload_timeout){clock, time});
}
EXPORT_MOVED(preload_clockrdlock, pthread_rwlock_clockrdlock, GLIBC_2_30);

int preload_wrlock(pthread_rwlock_t *rwlock)
{
    if (PARK_UNLIKELY(!is_ours(rwlock)))
        return GLIBC(pthread_rwlock_wrlock)(rwlock);
    return write_by(rwlock, NO_TIMEOUT);
}
EXPORT_MOVED(preload_wrlock, pthread_rwlock_wrlock, GLIBC_FIRST);
EXPORT_OLD(preload_wrlock, __pthread_rwlock_wrlock, GLIBC_FIRST);

int preload_trywrlock(pthread_rwlock_t *rwlock)
{
    return is_ours(rwlock) ? try_write(rwlock) : GLIBC(pthread_rwlock_trywrlock)(rwlock);
}
EXPORT_MOVED(preload_trywrlock, pthread_rwlock_trywrlock, GLIBC_FIRST);
EXPORT_OLD(preload_trywrlock, __pthread_rwlock_trywrlock, GLIBC_FIRST);

int preload_timedwrlock(pthread_rwlock_t *rwlock, const struct timespec *time)
{
    if (!is_ours(rwlock))
        return GLIBC(pthread_rwlock_timedwrlock)(rwlock, time);
    return write_by(rwlock, (struct preload_timeout){CLOCK_REALTIME, time});
}
EXPORT_MOVED(preload_timedwrlock, pthread_rwlock_timedwrlock, GLIBC_FIRST);

int preload_clockwrlock(pthread_rwlock_t *rwlock, clockid_t clock, const struct timespec *time)
{
    if (!is_ours(rwlock))
        return GLIBC(pthread_rwlock_clockwrlock)(rwlock, clock, time);
    return write_by(rwlock, (struct preload_timeout){clock, time});
}
EXPORT_MOVED(preload_clockwrlock, pthread_rwlock_clockwrlock, GLIBC_2_30);

static inline int release(pthread_rwlock_t *rwlock)
{
    uint64_t state = PARK_LOAD(&lock_of(rwlock)->state, PARK_RELAXED);
    if (state & WRITE_LOCKED)
        PARK_STORE(&rwlock->__data.__cur_writer, 0, PARK_RELAXED);
    return preload_rwlock_release(lock_of(rwlock), state) ? 0 : EPERM;
}

__attribute__((noinline)) static int unlock_with_care(pthread_rwlock_t *rwlock)
{
    if (!is_ours(rwlock))
        return GLIBC(pthread_rwlock_unlock)(rwlock);
    PARK_OBSERVE_RELEASE(rwlock);
    return release(rwlock);
}

int preload_rwlock_unlock(pthread_rwlock_t *rwlock)
{
    return PARK_LIKELY(is_plain(rwlock)) ? release(rwlock) : unlock_with_care(rwlock);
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
    if (shared != PTHREAD_PROCESS_PRIVATE || preload_has_wrapper(WRAPPED_RWLOCK))
        return GLIBC(pthread_rwlock_init)(rwlock, attributes);
    *rwlock = (pthread_rwlock_t){.__data.__flags = (unsigned)preference};
    return 0;
}
EXPORT_MOVED(preload_rwlock_init, pthread_rwlock_init, GLIBC_FIRST);
EXPORT_OLD(preload_rwlock_init, __pthread_rwlock_init, GLIBC_FIRST);

int preload_rwlock_destroy(pthread_rwlock_t *rwlock)
{
    return is_ours(rwlock) ? 0 : GLIBC(pthread_rwlock_destroy)(rwlock);
}
EXPORT_MOVED(preload_rwlock_destroy, pthread_rwlock_destroy, GLIBC_FIRST);
EXPORT_OLD(preload_rwlock_destroy, __pthread_rwlock_destroy, GLIBC_FIRST);
