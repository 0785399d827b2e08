/* For a backend that keeps its sleepers in this process's own memory, where no other can see them.
 */
#include "shared_backend.h"

const bool park_backend_can_share = false;

park_status park_backend_shared_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                                     bool interruptible)
{
    (void)word;
    (void)expected;
    (void)timeout;
    (void)interruptible;
    return PARK_UNSUPPORTED;
}

park_status park_backend_shared_wake(const uint32_t *word, uint32_t most)
{
    (void)word;
    (void)most;
    return PARK_UNSUPPORTED;
}
