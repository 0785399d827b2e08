/* pthread_mutex_t on a park_mutex. layout.h lists the fields.
 *
 * The kind changes only in preload_mutex_give_to_glibc, while the park_mutex is held. So a thread
 * reads the kind again once it holds that, and if it has changed, passes the park_mutex on to the
 * next such thread and asks glibc. */
#include "posix_mutex.h"

#include "glibc.h"
#include "layout.h"
#include "thread.h"

#include "primitives/mutex.h"
#include "observer.h"

#include <errno.h>
#include <limits.h>
#include <sys/single_threaded.h>

/* Bits of __kind. Processes share mutexes across releases of glibc, so they do not change. */
enum {
    GLIBC_SHARED = 128,
    GLIBC_NO_ELISION = 512,
    GLIBC_DESTROYED = -1
};

PARK_API int preload_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes);
PARK_API int preload_mutex_lock(pthread_mutex_t *mutex);
PARK_API int preload_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *time);
PARK_API int preload_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock,
                                     const struct timespec *time);

static bool checks_holder(int kind)
{
    return kind == PTHREAD_MUTEX_RECURSIVE || kind == PTHREAD_MUTEX_ERRORCHECK;
}

static void set_holder(pthread_mutex_t *mutex, pid_t tid)
{
    PARK_STORE(&mutex->__data.__owner, tid, PARK_RELAXED);
}

/* While a process has one thread, glibc locks without an atomic instruction, and so must we. */
static inline bool take_word(pthread_mutex_t *mutex)
{
    park_mutex *word = preload_mutex_word(mutex);
    if (PARK_LIKELY(!__libc_single_threaded))
        return park_mutex_lock_fast(word);
    if (park_mutex_is_locked(word))
        return false;
    PARK_STORE(&word->state, PARK_MUTEX_LOCKED, PARK_RELAXED);
    return true;
}

/* With the word held. Returns false, having released it, if the mutex has become glibc's. */
static bool become_holder(pthread_mutex_t *mutex)
{
    int kind = preload_mutex_kind(mutex);
    if (PARK_UNLIKELY(!preload_kind_is_ours(kind))) {
        park_mutex_try_unlock(preload_mutex_word(mutex));
        return false;
    }
    if (kind == PTHREAD_MUTEX_RECURSIVE)
        mutex->__data.__count = 1;
    set_holder(mutex, preload_tid());
    PARK_OBSERVE_HOLD(mutex, PARK_WAIT_MUTEX);
    return true;
}

static int lock_again(pthread_mutex_t *mutex)
{
    if (mutex->__data.__count == UINT_MAX)
        return EAGAIN;
    mutex->__data.__count++;
    return 0;
}

/* POSIX forbids a timeout while the mutex is free, which a nap can hide from a waiter. */
static bool acquire_word(void *word, const struct preload_wait *wait)
{
    return park_mutex_lock_slow(word, wait->deadline, wait->flags) == PARK_OK ||
           park_mutex_trylock(word);
}

static void release_word(void *word)
{
    park_mutex_unlock(word);
}

static int wait_for_word(pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    /* glibc looks at the time only once it has to wait, and at its seconds first. */
    if (timeout.time && !preload_timeout_is_valid(timeout))
        return timeout.time->tv_sec < 0 ? ETIMEDOUT : EINVAL;
    PARK_OBSERVE_WAIT(mutex, PARK_WAIT_MUTEX, timeout.time != NULL);
    return preload_wait_for_lock(preload_mutex_word(mutex), acquire_word, release_word, timeout);
}

static int lock_in_glibc(pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    return timeout.time ? GLIBC(pthread_mutex_clocklock)(mutex, timeout.clock, timeout.time)
                        : GLIBC(pthread_mutex_lock)(mutex);
}

/* After a first try for the word, which has `taken` it or not. */
__attribute__((noinline)) static int finish_lock(pthread_mutex_t *mutex, bool taken,
                                                 struct preload_timeout timeout)
{
    if (!taken) {
        int error = wait_for_word(mutex, timeout);
        if (error != 0)
            return error;
    }
    return become_holder(mutex) ? 0 : lock_in_glibc(mutex, timeout);
}

int preload_mutex_acquire_by(pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    int kind = preload_mutex_kind(mutex);
    if (!preload_kind_is_ours(kind))
        return lock_in_glibc(mutex, timeout);
    if (checks_holder(kind) && preload_mutex_holder(mutex) == preload_tid())
        return kind == PTHREAD_MUTEX_RECURSIVE ? lock_again(mutex) : EDEADLK;
    return finish_lock(mutex, take_word(mutex), timeout);
}

/* Its common path makes no call, and so needs no frame. */
__attribute__((always_inline)) static inline int acquire(pthread_mutex_t *mutex)
{
    int kind = preload_mutex_kind(mutex);
    pid_t tid = preload_cached_tid;
    if (PARK_UNLIKELY(!preload_kind_is_ours(kind) || tid == PRELOAD_NO_TID ||
                      (kind != PTHREAD_MUTEX_NORMAL && preload_mutex_holder(mutex) == tid)))
        return preload_mutex_acquire_by(mutex, NO_TIMEOUT);
    bool taken = take_word(mutex);
    if (PARK_UNLIKELY(!taken || preload_mutex_kind(mutex) != kind))
        return finish_lock(mutex, taken, NO_TIMEOUT);
    if (kind == PTHREAD_MUTEX_RECURSIVE)
        mutex->__data.__count = 1;
    set_holder(mutex, tid);
    return 0;
}

int preload_mutex_acquire(pthread_mutex_t *mutex)
{
    return acquire(mutex);
}

int preload_mutex_lock(pthread_mutex_t *mutex)
{
    return acquire(mutex);
}
EXPORT(preload_mutex_lock, pthread_mutex_lock, GLIBC_FIRST);
EXPORT_OLD(preload_mutex_lock, __pthread_mutex_lock, GLIBC_FIRST);

int preload_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *time)
{
    return preload_mutex_acquire_by(mutex, (struct preload_timeout){CLOCK_REALTIME, time});
}
EXPORT_MOVED(preload_mutex_timedlock, pthread_mutex_timedlock, GLIBC_FIRST);

int preload_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock, const struct timespec *time)
{
    if (!preload_clock_is_valid(clock))
        return EINVAL;
    return preload_mutex_acquire_by(mutex, (struct preload_timeout){clock, time});
}
EXPORT_MOVED(preload_mutex_clocklock, pthread_mutex_clocklock, GLIBC_2_30);

int preload_mutex_trylock(pthread_mutex_t *mutex)
{
    int kind = preload_mutex_kind(mutex);
    if (PARK_LIKELY(preload_kind_is_ours(kind))) {
        if (kind == PTHREAD_MUTEX_RECURSIVE && preload_mutex_holder(mutex) == preload_tid())
            return lock_again(mutex);
        if (!take_word(mutex))
            return EBUSY;
        if (become_holder(mutex))
            return 0;
    }
    return GLIBC(pthread_mutex_trylock)(mutex);
}
EXPORT_MOVED(preload_mutex_trylock, pthread_mutex_trylock, GLIBC_FIRST);
EXPORT_OLD(preload_mutex_trylock, __pthread_mutex_trylock, GLIBC_FIRST);

static bool may_unlock(const pthread_mutex_t *mutex)
{
    return !checks_holder(preload_mutex_kind(mutex)) ||
           preload_mutex_holder(mutex) == preload_tid();
}

/* glibc lets any thread unlock a mutex that does not check, even one that is not locked. */
__attribute__((noinline)) static int unlock_with_care(pthread_mutex_t *mutex, int kind)
{
    if (!preload_kind_is_ours(kind))
        return GLIBC(pthread_mutex_unlock)(mutex);
    if (!may_unlock(mutex))
        return EPERM;
    if (kind == PTHREAD_MUTEX_RECURSIVE && --mutex->__data.__count != 0)
        return 0;
    PARK_OBSERVE_RELEASE(mutex);
    set_holder(mutex, 0);
    park_mutex_try_unlock(preload_mutex_word(mutex));
    return 0;
}

int preload_mutex_unlock(pthread_mutex_t *mutex)
{
    int kind = preload_mutex_kind(mutex);
    if (PARK_UNLIKELY(!preload_kind_is_ours(kind) ||
                      preload_mutex_holder(mutex) != preload_cached_tid))
        return unlock_with_care(mutex, kind);
    if (PARK_UNLIKELY(kind == PTHREAD_MUTEX_RECURSIVE) && --mutex->__data.__count != 0)
        return 0;
    set_holder(mutex, 0);
    park_mutex_release(preload_mutex_word(mutex));
    return 0;
}
EXPORT(preload_mutex_unlock, pthread_mutex_unlock, GLIBC_FIRST);
EXPORT_OLD(preload_mutex_unlock, __pthread_mutex_unlock, GLIBC_FIRST);

int preload_mutex_leave(pthread_mutex_t *mutex)
{
    if (preload_kind_is_ours(preload_mutex_kind(mutex)) && may_unlock(mutex))
        mutex->__data.__nusers++;
    return preload_mutex_unlock(mutex);
}

int preload_mutex_return(pthread_mutex_t *mutex)
{
    int error = acquire(mutex);
    if (preload_kind_is_ours(preload_mutex_kind(mutex)))
        mutex->__data.__nusers--;
    return error;
}

int preload_mutex_give_to_glibc(pthread_mutex_t *mutex)
{
    int kind = preload_mutex_kind(mutex);
    if (!preload_kind_is_ours(kind))
        return 0;
    if (!may_unlock(mutex))
        return EPERM;
    PARK_OBSERVE_RELEASE(mutex);
    /* To glibc it is now locked, with one user. An adaptive mutex would write to __spins. */
    mutex->__data.__lock = 1;
    mutex->__data.__nusers = 1;
    kind = checks_holder(kind) ? kind : PTHREAD_MUTEX_NORMAL;
    PARK_STORE(&mutex->__data.__kind, kind | GLIBC_SHARED | GLIBC_NO_ELISION, PARK_RELEASE);
    park_mutex_try_unlock(preload_mutex_word(mutex));
    return 0;
}

void preload_mutex_reset(pthread_mutex_t *mutex, int kind)
{
    mutex->__data = (struct __pthread_mutex_s){.__kind = kind};
}

static bool needs_glibc(const pthread_mutexattr_t *attributes)
{
    int shared;
    int robust;
    int protocol;
    pthread_mutexattr_getpshared(attributes, &shared);
    pthread_mutexattr_getrobust(attributes, &robust);
    pthread_mutexattr_getprotocol(attributes, &protocol);
    return shared != PTHREAD_PROCESS_PRIVATE || robust != PTHREAD_MUTEX_STALLED ||
           protocol != PTHREAD_PRIO_NONE;
}

int preload_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes)
{
    int kind = PTHREAD_MUTEX_NORMAL;
    if (attributes && needs_glibc(attributes))
        return GLIBC(pthread_mutex_init)(mutex, attributes);
    if (attributes)
        pthread_mutexattr_gettype(attributes, &kind);
    preload_mutex_reset(mutex, kind);
    return 0;
}
EXPORT(preload_mutex_init, pthread_mutex_init, GLIBC_FIRST);
EXPORT_OLD(preload_mutex_init, __pthread_mutex_init, GLIBC_FIRST);

/* A destroyed mutex is glibc's, which answers EINVAL. */
int preload_mutex_destroy(pthread_mutex_t *mutex)
{
    if (!preload_kind_is_ours(preload_mutex_kind(mutex)))
        return GLIBC(pthread_mutex_destroy)(mutex);
    if (park_mutex_is_locked(preload_mutex_word(mutex)) || mutex->__data.__nusers != 0)
        return EBUSY;
    PARK_STORE(&mutex->__data.__kind, GLIBC_DESTROYED, PARK_RELAXED);
    return 0;
}
EXPORT(preload_mutex_destroy, pthread_mutex_destroy, GLIBC_FIRST);
EXPORT_OLD(preload_mutex_destroy, __pthread_mutex_destroy, GLIBC_FIRST);
