/* pthread_cond_t: its layout, its mutex, and cancellation. */
#include "posix_cond.h"

#include "cleanup.h"
#include "glibc.h"
#include "posix_mutex.h"
#include "protocol/cond.h"

#include <errno.h>

/* glibc's flag for a process-shared variable has moved between its releases, but always lies in
 * `glibc_flags`, which is 0 in ours. */
struct layout {
    uint64_t state;
    bool monotonic;
    uint64_t unused;
    uint64_t glibc_flags[2];
};

_Static_assert(sizeof(struct layout) <= sizeof(pthread_cond_t), "it fits");

PARK_API int preload_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                                    const struct timespec *time);

struct wait {
    uint64_t *cond;
    pthread_mutex_t *mutex;
    bool counted; /* in the mutex */
};

static struct layout *view(pthread_cond_t *cond)
{
    return (struct layout *)cond;
}

static bool is_ours(pthread_cond_t *cond)
{
    return (PARK_LOAD(&view(cond)->glibc_flags[0], PARK_RELAXED) |
            PARK_LOAD(&view(cond)->glibc_flags[1], PARK_RELAXED)) == 0 &&
           !preload_has_wrapper(WRAPPED_COND);
}

static int set_cancel_type(int type)
{
    int before;
    GLIBC(pthread_setcanceltype)(type, &before);
    return before;
}

/* The program's cleanup handlers expect to hold the mutex. */
static void abandon_wait(void *argument)
{
    const struct wait *wait = argument;
    preload_cond_pass_wake_on(wait->cond);
    preload_cond_leave(wait->cond);
    preload_mutex_return(wait->mutex, wait->counted);
}

static void abandon_signal(void *cond)
{
    preload_cond_pass_wake_on(cond);
}

/* glibc interrupts a cancelled thread only if its type is asynchronous. */
static bool await_signal(struct wait *wait, uint64_t entry, struct preload_timeout timeout)
{
    PRELOAD_CLEANUP(cleanup, abandon_wait, wait);
    bool signalled = preload_cond_spin(wait->cond, entry);
    if (signalled) {
        GLIBC(pthread_testcancel)();
    } else {
        set_cancel_type(PTHREAD_CANCEL_ASYNCHRONOUS);
        signalled = preload_cond_sleep(wait->cond, entry, timeout);
        set_cancel_type(PTHREAD_CANCEL_DEFERRED);
    }
    preload_cleanup_dismiss(&cleanup);
    return signalled;
}

static int unlock_and_wait(uint64_t *cond, pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    struct wait wait = {.cond = cond, .mutex = mutex};
    uint64_t entry = preload_cond_enter(cond);
    int error = preload_mutex_leave(mutex, &wait.counted);
    bool signalled = error == 0 && await_signal(&wait, entry, timeout);
    /* Before the lock, because a thread may destroy the variable while it holds the mutex. */
    preload_cond_leave(cond);
    if (error == 0)
        error = preload_mutex_return(mutex, wait.counted);
    return error == 0 && !signalled ? ETIMEDOUT : error;
}

/* Whatever its cancellation type, the thread is unwound only from its sleep, or once it has the
 * mutex again. */
static int wait_by(pthread_cond_t *cond, pthread_mutex_t *mutex, struct preload_timeout timeout)
{
    if (!preload_timeout_is_valid(timeout))
        return EINVAL;
    int type = set_cancel_type(PTHREAD_CANCEL_DEFERRED);
    int error = unlock_and_wait(&view(cond)->state, mutex, timeout);
    if (type != PTHREAD_CANCEL_DEFERRED) {
        PRELOAD_CLEANUP(cleanup, abandon_signal, &view(cond)->state);
        set_cancel_type(type);
        preload_cleanup_dismiss(&cleanup);
    }
    return error;
}

static int notify(pthread_cond_t *cond, bool all)
{
    preload_cond_notify(&view(cond)->state, all);
    return 0;
}

static int drain(pthread_cond_t *cond)
{
    preload_cond_drain(&view(cond)->state);
    return 0;
}

int preload_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    return is_ours(cond) ? wait_by(cond, mutex, NO_TIMEOUT) : GLIBC(pthread_cond_wait)(cond, mutex);
}
EXPORT(preload_cond_wait, pthread_cond_wait, GLIBC_2_3_2);

int preload_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                           const struct timespec *time)
{
    if (!is_ours(cond))
        return GLIBC(pthread_cond_timedwait)(cond, mutex, time);
    clockid_t clock = view(cond)->monotonic ? CLOCK_MONOTONIC : CLOCK_REALTIME;
    return wait_by(cond, mutex, (struct preload_timeout){clock, time});
}
EXPORT(preload_cond_timedwait, pthread_cond_timedwait, GLIBC_2_3_2);

int preload_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                           const struct timespec *time)
{
    if (!is_ours(cond))
        return GLIBC(pthread_cond_clockwait)(cond, mutex, clock, time);
    return wait_by(cond, mutex, (struct preload_timeout){clock, time});
}
EXPORT_MOVED(preload_cond_clockwait, pthread_cond_clockwait, GLIBC_2_30);

int preload_cond_signal(pthread_cond_t *cond)
{
    return is_ours(cond) ? notify(cond, false) : GLIBC(pthread_cond_signal)(cond);
}
EXPORT(preload_cond_signal, pthread_cond_signal, GLIBC_2_3_2);

int preload_cond_broadcast(pthread_cond_t *cond)
{
    return is_ours(cond) ? notify(cond, true) : GLIBC(pthread_cond_broadcast)(cond);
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
    if (shared != PTHREAD_PROCESS_PRIVATE || preload_has_wrapper(WRAPPED_COND))
        return GLIBC(pthread_cond_init)(cond, attributes);
    *view(cond) = (struct layout){.monotonic = clock == CLOCK_MONOTONIC};
    return 0;
}
EXPORT(preload_cond_init, pthread_cond_init, GLIBC_2_3_2);

int preload_cond_destroy(pthread_cond_t *cond)
{
    return is_ours(cond) ? drain(cond) : GLIBC(pthread_cond_destroy)(cond);
}
EXPORT(preload_cond_destroy, pthread_cond_destroy, GLIBC_2_3_2);

#ifdef HAS_FIRST_VERSIONS_OF_THEIR_OWN
/* Before glibc 2.3.2 the type was smaller, and had no attributes. These use only its state. */

PARK_API __typeof__(pthread_cond_init) preload_old_cond_init;
PARK_API __typeof__(pthread_cond_destroy) preload_old_cond_destroy;
PARK_API __typeof__(pthread_cond_wait) preload_old_cond_wait;
PARK_API __typeof__(pthread_cond_timedwait) preload_old_cond_timedwait;
PARK_API __typeof__(pthread_cond_signal) preload_old_cond_signal;
PARK_API __typeof__(pthread_cond_broadcast) preload_old_cond_broadcast;

int preload_old_cond_init(pthread_cond_t *cond, const pthread_condattr_t *attributes)
{
    view(cond)->state = 0;
    return attributes && attributes->__align != 0 ? EINVAL : 0;
}
EXPORT_OLD(preload_old_cond_init, pthread_cond_init, GLIBC_FIRST);

int preload_old_cond_destroy(pthread_cond_t *cond)
{
    return drain(cond);
}
EXPORT_OLD(preload_old_cond_destroy, pthread_cond_destroy, GLIBC_FIRST);

int preload_old_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    return wait_by(cond, mutex, NO_TIMEOUT);
}
EXPORT_OLD(preload_old_cond_wait, pthread_cond_wait, GLIBC_FIRST);

int preload_old_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                               const struct timespec *time)
{
    return wait_by(cond, mutex, (struct preload_timeout){CLOCK_REALTIME, time});
}
EXPORT_OLD(preload_old_cond_timedwait, pthread_cond_timedwait, GLIBC_FIRST);

int preload_old_cond_signal(pthread_cond_t *cond)
{
    return notify(cond, false);
}
EXPORT_OLD(preload_old_cond_signal, pthread_cond_signal, GLIBC_FIRST);

int preload_old_cond_broadcast(pthread_cond_t *cond)
{
    return notify(cond, true);
}
EXPORT_OLD(preload_old_cond_broadcast, pthread_cond_broadcast, GLIBC_FIRST);
#endif
