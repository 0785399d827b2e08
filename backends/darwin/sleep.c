/* Sleeping and waking over os_sync_wait_on_address, or over pthreads on a system too old for it. */
#define _GNU_SOURCE

#include "os_sync.h"
#include "posix/dormitory.h"
#include "shared_backend.h"

#include <errno.h>

/* The kernel adds a timeout to its clock, and that must not overflow. */
#define LONGEST_NS INT64_C(86400000000000)

static bool has_os_sync(void)
{
    return os_sync_wait_on_address != NULL;
}

static bool sync_wait(const uint32_t *word, uint32_t expected, int64_t timeout, uint32_t scope)
{
    int saved_errno = errno;
    int result = timeout == PARK_NEVER
                     ? os_sync_wait_on_address((void *)word, expected, sizeof *word, scope)
                     : os_sync_wait_on_address_with_timeout(
                           (void *)word, expected, sizeof *word, scope, OS_SYNC_MACH_CLOCK,
                           (uint64_t)(timeout < LONGEST_NS ? timeout : LONGEST_NS));
    /* ENOMEM and EFAULT pass with the shortage of memory that caused them. Any other error is
     * EINTR, or what a handler has left in its place. */
    bool interrupted = result < 0 && errno != ETIMEDOUT && errno != ENOMEM && errno != EFAULT;
    errno = saved_errno;
    return interrupted;
}

static bool sync_wake(const uint32_t *word, bool all, uint32_t scope)
{
    int saved_errno = errno;
    int result = all ? os_sync_wake_by_address_all((void *)word, sizeof *word, scope)
                     : os_sync_wake_by_address_any((void *)word, sizeof *word, scope);
    errno = saved_errno;
    return result == 0;
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    return has_os_sync() ? sync_wait(word, expected, timeout, OS_SYNC_PRIVATE)
                         : park_dormitory_wait(word, expected, timeout, interruptible);
}

bool park_backend_wake(const uint32_t *word, bool all)
{
    return has_os_sync() ? sync_wake(word, all, OS_SYNC_PRIVATE) : park_dormitory_wake(word, all);
}

/* A thread that thread_suspend has stopped stays in the kernel's queue. */
const bool park_backend_sees_stops = false;

void park_backend_after_fork(void)
{
    if (!has_os_sync())
        park_dormitory_after_fork();
}

const bool park_backend_can_share = true;

/* An older system has no public call that crosses processes, so there a sleeper polls. */
park_status park_backend_shared_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                                     bool interruptible)
{
    const int64_t poll_ns = 2000000;
    bool interrupted =
        has_os_sync() ? sync_wait(word, expected, timeout, OS_SYNC_SHARED)
                      : park_dormitory_wait(word, expected, timeout < poll_ns ? timeout : poll_ns,
                                            interruptible);
    return interrupted ? PARK_INTR : PARK_OK;
}

park_status park_backend_shared_wake(const uint32_t *word, uint32_t most)
{
    if (has_os_sync())
        sync_wake(word, most > 1, OS_SYNC_SHARED);
    else
        park_dormitory_wake(word, most > 1);
    return PARK_OK;
}
