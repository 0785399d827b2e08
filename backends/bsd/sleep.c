/* Sleeping and waking over OpenBSD's futex(2) and FreeBSD's _umtx_op(2). */
#define _GNU_SOURCE

#include "backend.h"
#include "shared_backend.h"
#include "unix/clock.h"

#include <errno.h>
#include <sys/time.h>
#include <sys/types.h>

/* `span` is relative, or null. */
#ifdef __OpenBSD__
#include <sys/futex.h>

static int call_wait(const uint32_t *word, bool shared, uint32_t expected,
                     const struct timespec *span)
{
    return futex((volatile uint32_t *)word, shared ? FUTEX_WAIT : FUTEX_WAIT_PRIVATE, (int)expected,
                 span, NULL);
}

static bool call_wake(const uint32_t *word, bool shared, uint32_t most)
{
    return futex((volatile uint32_t *)word, shared ? FUTEX_WAKE : FUTEX_WAKE_PRIVATE, (int)most,
                 NULL, NULL) > 0;
}
#else
#include <sys/umtx.h>

/* A bare timespec would count on the wall clock. The size in `uaddr` tells the two forms apart. */
static int call_wait(const uint32_t *word, bool shared, uint32_t expected,
                     const struct timespec *span)
{
    struct _umtx_time limit = {._clockid = CLOCK_MONOTONIC};
    if (span)
        limit._timeout = *span;
    return _umtx_op((void *)word, shared ? UMTX_OP_WAIT_UINT : UMTX_OP_WAIT_UINT_PRIVATE, expected,
                    (void *)(span ? sizeof limit : 0), span ? &limit : NULL);
}

/* The kernel does not say how many it woke. */
static bool call_wake(const uint32_t *word, bool shared, uint32_t most)
{
    _umtx_op((void *)word, shared ? UMTX_OP_WAKE : UMTX_OP_WAKE_PRIVATE, most, NULL, NULL);
    return true;
}
#endif

/* Any error but these is EINTR, OpenBSD's ECANCELED for a handler with SA_RESTART, or what a
 * handler has left in their place. */
static bool bsd_wait(const uint32_t *word, bool shared, uint32_t expected, int64_t timeout)
{
    int saved_errno = errno;
    struct timespec span = to_timespec(timeout);
    int result = call_wait(word, shared, expected, timeout == PARK_NEVER ? NULL : &span);
    /* An older OpenBSD returns the error itself. */
    int error = result < 0 ? errno : result;
    errno = saved_errno;
    return result != 0 && error != ETIMEDOUT && error != EAGAIN;
}

static bool bsd_wake(const uint32_t *word, bool shared, uint32_t most)
{
    int saved_errno = errno;
    bool found = call_wake(word, shared, most);
    errno = saved_errno;
    return found;
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    (void)interruptible;
    return bsd_wait(word, false, expected, timeout);
}

bool park_backend_wake(const uint32_t *word, bool all)
{
    return bsd_wake(word, false, all ? INT32_MAX : 1);
}

const bool park_backend_sees_stops = false;

void park_backend_after_fork(void)
{
    /* The kernel keeps the sleepers, and gives a child none. */
}

const bool park_backend_can_share = true;

park_status park_backend_shared_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                                     bool interruptible)
{
    (void)interruptible;
    return bsd_wait(word, true, expected, timeout) ? PARK_INTR : PARK_OK;
}

park_status park_backend_shared_wake(const uint32_t *word, uint32_t most)
{
    bsd_wake(word, true, most);
    return PARK_OK;
}
