/* Sleeping and waking across processes. Linux keys a shared futex by its file and offset. */
#define _GNU_SOURCE

#include "futex.h"
#include "shared_backend.h"

const bool park_backend_can_share = true;

park_status park_backend_shared_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                                     bool interruptible)
{
    int error = futex_wait(word, FUTEX_SHARED, expected, timeout, interruptible);
    if (error == EFAULT)
        return PARK_UNSUPPORTED;
    return error == EINTR ? PARK_INTR : PARK_OK;
}

park_status park_backend_shared_wake(const uint32_t *word, uint32_t most)
{
    futex_wake(word, FUTEX_SHARED, most);
    return PARK_OK;
}
