/* pthread_rwlock_t on a park_rwmutex. Writers use libpark's paths as they are. Readers differ:
 *
 *   - By default a reader waits only for a writer that holds the lock, as on glibc, and so may lock
 *     again. Such a reader is queued only while WRITE_LOCKED is set, and whoever clears that wakes
 *     all readers. One that joins others past a parked writer just becomes the last to leave.
 *   - They never bias the lock. A slot belongs to a thread, and on glibc a program may release a
 *     read lock on another thread, or initialise the lock anew while it holds one. */
#include "glibc.h"
#include "layout.h"
#include "thread.h"
#include "wait.h"

#include "observer.h"
#include "rwmutex.h"
#include "turn.h"

#include <errno.h>

#define ASIDE_NS INT64_C(200000)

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

/* The bits of the word that keep a reader out. */
static uintptr_t obstacles(const pthread_rwlock_t *rwlock)
{
    return rwlock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP
               ? WRITE_LOCKED | HAS_PARKED
               : WRITE_LOCKED;
}

enum outcome {
    GOT_IN,
    LOST_RACE,
    KEPT_OUT
};

/* The count has 61 bits, so it cannot overflow. */
static inline enum outcome try_read_once(pthread_rwlock_t *rwlock)
{
    park_rwmutex *word = preload_rwlock_word(rwlock);
    uintptr_t state = PARK_LOAD(&word->state, PARK_RELAXED);
    if (state & obstacles(rwlock))
        return KEPT_OUT;
    if (!PARK_CAS(&word->state, &state, state + READER, PARK_ACQUIRE))
        return LOST_RACE;
    PARK_OBSERVE_HOLD(rwlock, PARK_WAIT_READ);
    return GOT_IN;
}

static bool try_read(pthread_rwlock_t *rwlock)
{
    enum outcome outcome = LOST_RACE;
    while (outcome == LOST_RACE)
        outcome = try_read_once(rwlock);
    return outcome == GOT_IN;
}

/* A reader that loses a race backs off, and leaves the word's cache line to the winner. */
static bool spin_for_read(pthread_rwlock_t *rwlock, const struct park_call *call)
{
    struct park_spin spin;
    enum outcome outcome = KEPT_OUT;
    park_spin_begin(&spin, rwlock, PARK_SPIN_FOR_LOCK, park_call_spin_deadline(call));
    if (!(PARK_LOAD(&preload_rwlock_word(rwlock)->state, PARK_RELAXED) & obstacles(rwlock)))
        park_spin_lost_race(&spin);
    while (outcome != GOT_IN && park_spin_again(&spin)) {
        outcome = try_read_once(rwlock);
        if (outcome == LOST_RACE)
            park_spin_lost_race(&spin);
    }
    park_spin_end(&spin, outcome == GOT_IN);
    return outcome == GOT_IN;
}

/* Returns false if the obstacle has gone. */
static bool queue_reader(pthread_rwlock_t *rwlock, struct park_waiter *waiter)
{
    park_rwmutex *word = preload_rwlock_word(rwlock);
    if (waiter->overtaken)
        park_turn_begin(waiter, park_backend_now());
    struct park_bucket *bucket = park_bucket_lock(word);
    uintptr_t state = WRITE_LOCKED;
    PARK_CAS(&word->state, &state, WRITE_LOCKED | HAS_PARKED, PARK_RELAXED);
    bool blocked = (state & obstacles(rwlock)) != 0;
    if (blocked)
        park_queue_push(bucket, waiter);
    park_bucket_unlock(bucket);
    return blocked;
}

static bool wait_to_read(pthread_rwlock_t *rwlock, const struct preload_wait *wait)
{
    struct park_call call = {.deadline = wait->deadline.ns, .interruptible = wait->flags != 0};
    struct park_waiter waiter;
    park_waiter_init(&waiter, rwlock, PARK_QUEUE_READERS);
    while (!spin_for_read(rwlock, &call)) {
        park_status status = PARK_OK;
        if (queue_reader(rwlock, &waiter)) {
            status = park_waiter_sleep(&waiter, &call, NULL, NULL);
            waiter.overtaken = true;
            call.prompt = true;
        }
        if (waiter.handed)
            PARK_OBSERVE_HOLD(rwlock, PARK_WAIT_READ);
        if (waiter.handed || try_read(rwlock))
            break;
        if (status != PARK_OK)
            return false;
    }
    return true;
}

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

static bool wait_to_write(pthread_rwlock_t *rwlock, const struct preload_wait *wait)
{
    if (park_rwmutex_lock_slow(preload_rwlock_word(rwlock), wait->deadline, wait->flags) != PARK_OK)
        return false;
    become_writer(rwlock);
    return true;
}

/* Threads that do little but lock can be slower together than one alone, even as readers. So they
 * take part in the mutex's trials of standing aside, and a spin of no length asks for the verdict.
 */
static bool stood_aside(const pthread_rwlock_t *rwlock)
{
    struct park_spin spin;
    park_spin_begin(&spin, rwlock, PARK_SPIN_FOR_MUTEX, 0);
    if (park_spin_end(&spin, false) != PARK_SPIN_OUTRUN)
        return false;
    /* The queue only counts them, so that a crowd wakes no more often than a single thread. */
    struct park_waiter waiter;
    park_waiter_init(&waiter, &rwlock->__data.__flags, PARK_QUEUE_PUBLIC);
    struct park_bucket *bucket = park_bucket_lock(waiter.address);
    int64_t span = (int64_t)park_queue_push(bucket, &waiter)->length * ASIDE_NS;
    park_bucket_unlock(bucket);
    struct park_call call = {.deadline =
                                 park_deadline_in(span < PARK_TURN_NS ? span : PARK_TURN_NS).ns};
    park_waiter_sleep(&waiter, &call, NULL, NULL);
    park_spin_note_sleep();
    return true;
}

__attribute__((noinline)) static int contend(pthread_rwlock_t *rwlock, enum park_wait_kind kind,
                                             struct preload_timeout timeout)
{
    if (preload_rwlock_writer(rwlock) == preload_tid())
        return EDEADLK;
    PARK_OBSERVE_WAIT(rwlock, kind, timeout.time != NULL);
    if (!timeout.time && stood_aside(rwlock) && kind == PARK_WAIT_READ && try_read(rwlock))
        return 0;
    struct preload_wait wait;
    preload_wait_begin(&wait, timeout);
    bool locked =
        kind == PARK_WAIT_READ ? wait_to_read(rwlock, &wait) : wait_to_write(rwlock, &wait);
    preload_wait_end(&wait);
    return locked ? 0 : ETIMEDOUT;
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
