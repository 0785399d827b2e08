/* pthread_mutex_t, with its fields kept as glibc keeps them:
 *
 *   __kind    0 to 3, a PTHREAD_MUTEX_*_NP. With any other bit, every call is forwarded.
 *   __lock    see protocol/mutex.h
 *   __owner   the holder; written just after the lock is taken, and cleared just before its release
 *   __count   how often the holder has locked a recursive mutex
 *   __nusers  the holder, and the threads that will lock it again when their condition wait ends
 */
#include "posix_mutex.h"

#include "glibc.h"
#include "protocol/mutex.h"
#include "thread.h"

#include "observer.h"
#include "policy/spin.h"

#include <errno.h>
#include <limits.h>
#include <sys/single_threaded.h>

_Static_assert(offsetof(struct preload_mutex, word) == offsetof(pthread_mutex_t, __data.__lock) &&
                   offsetof(struct preload_mutex, offer) ==
                       offsetof(pthread_mutex_t, __data.__list),
               "the protocol's words lie where it says");

enum {
    DESTROYED_KIND = -1
};

PARK_API int preload_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes);
PARK_API int preload_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock,
                                     const struct timespec *time);

/* The mutex that this thread last waited for, and how often it gets that without waiting. */
static __thread struct {
    const pthread_mutex_t *mutex; /* only a key */
    unsigned since_wait;
    unsigned usual;
} streak __attribute__((tls_model("initial-exec")));

static struct preload_mutex *lock_of(pthread_mutex_t *mutex)
{
    return (struct preload_mutex *)mutex;
}

static bool is_ordinary(const pthread_mutex_t *mutex)
{
    return (unsigned)mutex->__data.__kind <= PTHREAD_MUTEX_ADAPTIVE_NP;
}

static bool is_ours(const pthread_mutex_t *mutex)
{
    return is_ordinary(mutex) && !preload_knows_wrapper(WRAPPED_MUTEX);
}

static bool is_recursive(const pthread_mutex_t *mutex)
{
    return mutex->__data.__kind == PTHREAD_MUTEX_RECURSIVE;
}

static bool checks_holder(const pthread_mutex_t *mutex)
{
    return is_recursive(mutex) || mutex->__data.__kind == PTHREAD_MUTEX_ERRORCHECK;
}

static pid_t holder(const pthread_mutex_t *mutex)
{
    return PARK_LOAD(&mutex->__data.__owner, PARK_RELAXED);
}

/* While a process has one thread, glibc needs no atomic instruction, and neither must we. */
static inline bool take_fast(pthread_mutex_t *mutex)
{
    if (PARK_LIKELY(!__libc_single_threaded))
        return preload_mutex_take_fast(lock_of(mutex));
    if (lock_of(mutex)->word != UNLOCKED)
        return false;
    lock_of(mutex)->word = LOCKED;
    return true;
}

static inline void become_holder(pthread_mutex_t *mutex, pid_t tid)
{
    if (is_recursive(mutex))
        mutex->__data.__count = 1;
    PARK_STORE(&mutex->__data.__owner, tid, PARK_RELAXED);
    mutex->__data.__nusers++;
}

static inline void release(pthread_mutex_t *mutex)
{
    PARK_STORE(&mutex->__data.__owner, 0, PARK_RELAXED);
    mutex->__data.__nusers--;
    if (PARK_UNLIKELY(__libc_single_threaded))
        lock_of(mutex)->word = UNLOCKED;
    else
        preload_mutex_release(lock_of(mutex));
}

static int become_observed_holder(pthread_mutex_t *mutex)
{
    become_holder(mutex, preload_tid());
    PARK_OBSERVE_HOLD(mutex, PARK_WAIT_MUTEX);
    return 0;
}

static int lock_again(pthread_mutex_t *mutex)
{
    if (mutex->__data.__count == UINT_MAX)
        return EAGAIN;
    mutex->__data.__count++;
    return 0;
}

static bool wait_for(pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    PARK_OBSERVE_WAIT(mutex, PARK_WAIT_MUTEX, timeout.time != NULL);
    streak.usual = streak.mutex == mutex ? park_spin_follow(streak.usual, streak.since_wait) : 0;
    streak.mutex = mutex;
    streak.since_wait = 0;
    return preload_mutex_take_slow(lock_of(mutex), streak.usual, timeout);
}

__attribute__((noinline)) static int contend(pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    return wait_for(mutex, timeout) ? become_observed_holder(mutex) : ETIMEDOUT;
}

static int lock_by(pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    if (checks_holder(mutex) && holder(mutex) == preload_tid())
        return is_recursive(mutex) ? lock_again(mutex) : EDEADLK;
    if (preload_timeout_is_valid(timeout))
        return take_fast(mutex) ? become_observed_holder(mutex) : contend(mutex, timeout);
    /* glibc looks at the time only once it has to wait, and at its seconds first. */
    if (preload_mutex_try(lock_of(mutex)))
        return become_observed_holder(mutex);
    return timeout.time->tv_sec < 0 ? ETIMEDOUT : EINVAL;
}

__attribute__((noinline)) static int lock_with_care(pthread_mutex_t *mutex)
{
    return is_ours(mutex) ? lock_by(mutex, NO_TIMEOUT) : GLIBC(pthread_mutex_lock)(mutex);
}

/* Its common path makes no call, and so needs no frame. */
int preload_mutex_lock(pthread_mutex_t *mutex)
{
    pid_t tid = preload_cached_tid;
    if (PARK_UNLIKELY(!is_ordinary(mutex) || tid == PRELOAD_NO_TID))
        return lock_with_care(mutex);
    if (mutex->__data.__kind != PTHREAD_MUTEX_NORMAL && holder(mutex) == tid)
        return is_recursive(mutex) ? lock_again(mutex) : lock_with_care(mutex);
    if (PARK_UNLIKELY(!take_fast(mutex)))
        return contend(mutex, NO_TIMEOUT);
    streak.since_wait += streak.mutex == mutex;
    become_holder(mutex, tid);
    return 0;
}
EXPORT(preload_mutex_lock, pthread_mutex_lock, GLIBC_FIRST);
EXPORT_OLD(preload_mutex_lock, __pthread_mutex_lock, GLIBC_FIRST);

int preload_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *time)
{
    if (!is_ours(mutex))
        return GLIBC(pthread_mutex_timedlock)(mutex, time);
    return lock_by(mutex, (struct preload_timeout){CLOCK_REALTIME, time});
}
EXPORT_MOVED(preload_mutex_timedlock, pthread_mutex_timedlock, GLIBC_FIRST);

int preload_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock, const struct timespec *time)
{
    if (!is_ours(mutex))
        return GLIBC(pthread_mutex_clocklock)(mutex, clock, time);
    if (!preload_clock_is_valid(clock))
        return EINVAL;
    return lock_by(mutex, (struct preload_timeout){clock, time});
}
EXPORT_MOVED(preload_mutex_clocklock, pthread_mutex_clocklock, GLIBC_2_30);

int preload_mutex_trylock(pthread_mutex_t *mutex)
{
    if (PARK_UNLIKELY(!is_ours(mutex)))
        return GLIBC(pthread_mutex_trylock)(mutex);
    if (is_recursive(mutex) && holder(mutex) == preload_tid())
        return lock_again(mutex);
    return preload_mutex_try(lock_of(mutex)) ? become_observed_holder(mutex) : EBUSY;
}
EXPORT_MOVED(preload_mutex_trylock, pthread_mutex_trylock, GLIBC_FIRST);
EXPORT_OLD(preload_mutex_trylock, __pthread_mutex_trylock, GLIBC_FIRST);

/* glibc lets any thread unlock a mutex that does not check, even one that is not locked. */
__attribute__((noinline)) static int unlock_with_care(pthread_mutex_t *mutex)
{
    if (!is_ours(mutex))
        return GLIBC(pthread_mutex_unlock)(mutex);
    if (checks_holder(mutex) && holder(mutex) != preload_tid())
        return EPERM;
    if (is_recursive(mutex) && --mutex->__data.__count != 0)
        return 0;
    if (PARK_LOAD(&lock_of(mutex)->word, PARK_RELAXED) != UNLOCKED) {
        PARK_OBSERVE_RELEASE(mutex);
        release(mutex);
    }
    return 0;
}

int preload_mutex_unlock(pthread_mutex_t *mutex)
{
    if (PARK_UNLIKELY(!is_ordinary(mutex) || holder(mutex) != preload_cached_tid))
        return unlock_with_care(mutex);
    if (PARK_LIKELY(!is_recursive(mutex)) || --mutex->__data.__count == 0)
        release(mutex);
    return 0;
}
EXPORT(preload_mutex_unlock, pthread_mutex_unlock, GLIBC_FIRST);
EXPORT_OLD(preload_mutex_unlock, __pthread_mutex_unlock, GLIBC_FIRST);

/* Only the holder may write the count. */
int preload_mutex_leave(pthread_mutex_t *mutex, bool *counted)
{
    *counted = holder(mutex) == preload_tid();
    if (*counted)
        mutex->__data.__nusers++;
    return preload_mutex_unlock(mutex);
}

int preload_mutex_return(pthread_mutex_t *mutex, bool counted)
{
    int error = preload_mutex_lock(mutex);
    if (counted && (error == 0 || error == EOWNERDEAD))
        mutex->__data.__nusers--;
    return error;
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
    if (preload_knows_wrapper(WRAPPED_MUTEX) || (attributes && needs_glibc(attributes)))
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
    if (!is_ours(mutex))
        return GLIBC(pthread_mutex_destroy)(mutex);
    if (mutex->__data.__nusers != 0)
        return EBUSY;
    mutex->__data.__kind = DESTROYED_KIND;
    return 0;
}
EXPORT(preload_mutex_destroy, pthread_mutex_destroy, GLIBC_FIRST);
EXPORT_OLD(preload_mutex_destroy, __pthread_mutex_destroy, GLIBC_FIRST);
