/* pthread_cond_t on a park_cond. The wait is our own, since it can fail to unlock and can be
 * cancelled. A waiter that a signal has taken off the queue never touches the variable again. */
#include "posix_cond.h"

#include "glibc.h"
#include "layout.h"
#include "posix_mutex.h"

#include "lot/waiter.h"

#include <park/lot.h>

#include <errno.h>

#define DESTROY_POLL_NS INT64_C(10000000)

PARK_API int preload_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex);
PARK_API int preload_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                                    const struct timespec *time);
PARK_API int preload_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                                    const struct timespec *time);

struct sleeper {
    struct park_waiter waiter;
    struct preload_wait wait;
    park_cond *word;
    pthread_mutex_t *mutex;
};

static struct preload_cond *view(pthread_cond_t *cond)
{
    return (struct preload_cond *)cond;
}

static bool is_ours(pthread_cond_t *cond)
{
    return (PARK_LOAD(&view(cond)->glibc_flags[0], PARK_RELAXED) |
            PARK_LOAD(&view(cond)->glibc_flags[1], PARK_RELAXED)) == 0;
}

/* Under the bucket lock. Release: a thread that reads this may free the variable. */
static void mark_empty(void *word)
{
    PARK_STORE(&((park_cond *)word)->has_parked, 0, PARK_RELEASE);
}

/* Gives a signal that this thread will not act on to the next waiter, by the address alone, since
 * the variable may be gone. If it was a broadcast, that is at worst a spurious wake, and a
 * has_parked that stays behind costs the next signal one visit to the lot. */
static void pass_signal_on(void *word)
{
    struct park_bucket *bucket = park_bucket_lock(word);
    struct park_waiter *next = park_queue_first(bucket, word, PARK_QUEUE_COND);
    if (next)
        park_queue_take(bucket, next, false);
    park_bucket_unlock(bucket);
    park_waiter_wake(next);
}

/* Leaves the queue without consuming a signal. */
static void withdraw(struct sleeper *sleeper)
{
    struct park_bucket *bucket = park_waiter_reclaim(&sleeper->waiter);
    if (bucket)
        park_waiter_leave(&sleeper->waiter, bucket, mark_empty, sleeper->word);
    else
        pass_signal_on(sleeper->word);
}

/* The program's cleanup handlers expect to hold the mutex. */
static void on_cancel(void *argument)
{
    struct sleeper *sleeper = argument;
    withdraw(sleeper);
    preload_wait_end(&sleeper->wait);
    preload_mutex_return(sleeper->mutex);
}

static park_status await_signal(struct sleeper *sleeper, bool next_in_line)
{
    const struct preload_wait *wait = &sleeper->wait;
    /* Interruptible is what lets sleep.c cancel it. */
    struct park_call call = {.deadline = wait->deadline.ns, .interruptible = true};
    /* A short timeout on the wall clock must cut the spin short too. */
    int64_t spin_deadline = wait->wall_deadline == PARK_NEVER
                                ? call.deadline
                                : park_deadline_in(wait->wall_deadline - preload_wall_now()).ns;
    park_status status;
    pthread_cleanup_push(on_cancel, sleeper);
    pthread_testcancel();
    if (next_in_line)
        park_waiter_spin(&sleeper->waiter, PARK_SPIN_FOR_SIGNAL, spin_deadline);
    park_waiter_spin(&sleeper->waiter, PARK_SPIN_FOR_CROWD, spin_deadline);
    status = park_waiter_sleep(&sleeper->waiter, &call, mark_empty, sleeper->word);
    pthread_cleanup_pop(0);
    return status;
}

/* The thread is queued before it unlocks, so no later signal misses it. */
static int unlock_and_wait(park_cond *word, pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    struct sleeper sleeper;
    sleeper.word = word;
    sleeper.mutex = mutex;
    park_waiter_init(&sleeper.waiter, sleeper.word, PARK_QUEUE_COND);
    struct park_bucket *bucket = park_bucket_lock(sleeper.word);
    PARK_STORE(&sleeper.word->has_parked, 1, PARK_RELAXED);
    bool next_in_line = park_queue_push(bucket, &sleeper.waiter) == &sleeper.waiter;
    park_bucket_unlock(bucket);

    int error = preload_mutex_leave(mutex);
    if (error != 0) {
        withdraw(&sleeper);
        return error;
    }
    preload_wait_begin(&sleeper.wait, timeout);
    sleeper.wait.cancellable = true;
    park_status status = await_signal(&sleeper, next_in_line);
    preload_wait_end(&sleeper.wait);

    error = preload_mutex_return(mutex);
    return error == 0 && status != PARK_OK ? ETIMEDOUT : error;
}

/* Whatever its cancellation type, the thread is unwound only from its sleep, or once it has the
 * mutex again. */
static int wait_in_lot(pthread_cond_t *cond, pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    if (!preload_timeout_is_valid(timeout))
        return EINVAL;
    park_cond *word = &view(cond)->word;
    int type = preload_defer_cancellation();
    int error = unlock_and_wait(word, mutex, timeout);
    pthread_cleanup_push(pass_signal_on, word);
    preload_restore_cancellation(type);
    pthread_cleanup_pop(0);
    return error;
}

int preload_cond_await(pthread_cond_t *cond, pthread_mutex_t *mutex, const struct timespec *time)
{
    if (is_ours(cond)) {
        clockid_t clock = view(cond)->monotonic ? CLOCK_MONOTONIC : CLOCK_REALTIME;
        return wait_in_lot(cond, mutex, (struct preload_timeout){clock, time});
    }
    int error = preload_mutex_give_to_glibc(mutex);
    if (error != 0)
        return error;
    return time ? GLIBC(pthread_cond_timedwait)(cond, mutex, time)
                : GLIBC(pthread_cond_wait)(cond, mutex);
}

int preload_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    return preload_cond_await(cond, mutex, NULL);
}
EXPORT(preload_cond_wait, pthread_cond_wait, GLIBC_2_3_2);

int preload_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                           const struct timespec *time)
{
    return preload_cond_await(cond, mutex, time);
}
EXPORT(preload_cond_timedwait, pthread_cond_timedwait, GLIBC_2_3_2);

int preload_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                           const struct timespec *time)
{
    if (is_ours(cond))
        return wait_in_lot(cond, mutex, (struct preload_timeout){clock, time});
    int error = preload_mutex_give_to_glibc(mutex);
    return error != 0 ? error : GLIBC(pthread_cond_clockwait)(cond, mutex, clock, time);
}
EXPORT_MOVED(preload_cond_clockwait, pthread_cond_clockwait, GLIBC_2_30);

int preload_cond_signal(pthread_cond_t *cond)
{
    if (!is_ours(cond))
        return GLIBC(pthread_cond_signal)(cond);
    park_cond_signal(&view(cond)->word);
    return 0;
}
EXPORT(preload_cond_signal, pthread_cond_signal, GLIBC_2_3_2);

int preload_cond_broadcast(pthread_cond_t *cond)
{
    if (!is_ours(cond))
        return GLIBC(pthread_cond_broadcast)(cond);
    park_cond_broadcast(&view(cond)->word);
    return 0;
}
EXPORT(preload_cond_broadcast, pthread_cond_broadcast, GLIBC_2_3_2);

int preload_cond_init(pthread_cond_t *cond, const pthread_condattr_t *attributes)
{
    int shared = PTHREAD_PROCESS_PRIVATE;
    clockid_t clock = CLOCK_REALTIME;
    if (attributes) {
        pthread_condattr_getpshared(attributes, &shared);
        pthread_condattr_getclock(attributes, &clock);
    }
    if (shared != PTHREAD_PROCESS_PRIVATE)
        return GLIBC(pthread_cond_init)(cond, attributes);
    *view(cond) = (struct preload_cond){.monotonic = clock == CLOCK_MONOTONIC};
    return 0;
}
EXPORT(preload_cond_init, pthread_cond_init, GLIBC_2_3_2);

static bool has_waiters(const park_cond *word)
{
    if (!PARK_LOAD(&word->has_parked, PARK_ACQUIRE))
        return false;
    struct park_bucket *bucket = park_bucket_lock(word);
    bool found = park_queue_first(bucket, word, PARK_QUEUE_COND) != NULL;
    park_bucket_unlock(bucket);
    return found;
}

/* Like glibc, it outwaits threads that are still blocked, since one that times out writes to the
 * variable. Only a faulty program has any, so waiters pay nothing to announce that they leave. */
static int destroy_ours(park_cond *word)
{
    while (has_waiters(word))
        park_wait(word, &(uint8_t){1}, 1, NULL, park_deadline_in(DESTROY_POLL_NS), 0);
    return 0;
}

int preload_cond_destroy(pthread_cond_t *cond)
{
    return is_ours(cond) ? destroy_ours(&view(cond)->word) : GLIBC(pthread_cond_destroy)(cond);
}
EXPORT(preload_cond_destroy, pthread_cond_destroy, GLIBC_2_3_2);

#ifdef HAS_FIRST_VERSIONS_OF_THEIR_OWN
/* Before glibc 2.3.2 the type was smaller, and had no attributes. These use only its first byte. */

PARK_API int preload_old_cond_init(park_cond *word, const pthread_condattr_t *attributes);
PARK_API int preload_old_cond_destroy(park_cond *word);
PARK_API int preload_old_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex);
PARK_API int preload_old_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                                        const struct timespec *time);
PARK_API int preload_old_cond_signal(park_cond *word);
PARK_API int preload_old_cond_broadcast(park_cond *word);

int preload_old_cond_init(park_cond *word, const pthread_condattr_t *attributes)
{
    *word = (park_cond){0};
    return attributes && attributes->__align != 0 ? EINVAL : 0;
}
EXPORT_OLD(preload_old_cond_init, pthread_cond_init, GLIBC_FIRST);

int preload_old_cond_destroy(park_cond *word)
{
    return destroy_ours(word);
}
EXPORT_OLD(preload_old_cond_destroy, pthread_cond_destroy, GLIBC_FIRST);

int preload_old_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    return wait_in_lot(cond, mutex, NO_TIMEOUT);
}
EXPORT_OLD(preload_old_cond_wait, pthread_cond_wait, GLIBC_FIRST);

int preload_old_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                               const struct timespec *time)
{
    return wait_in_lot(cond, mutex, (struct preload_timeout){CLOCK_REALTIME, time});
}
EXPORT_OLD(preload_old_cond_timedwait, pthread_cond_timedwait, GLIBC_FIRST);

int preload_old_cond_signal(park_cond *word)
{
    park_cond_signal(word);
    return 0;
}
EXPORT_OLD(preload_old_cond_signal, pthread_cond_signal, GLIBC_FIRST);

int preload_old_cond_broadcast(park_cond *word)
{
    park_cond_broadcast(word);
    return 0;
}
EXPORT_OLD(preload_old_cond_broadcast, pthread_cond_broadcast, GLIBC_FIRST);
#endif
