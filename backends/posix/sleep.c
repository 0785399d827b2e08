/* For a system that has no wait on an address. */
#include "dormitory.h"

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    return park_dormitory_wait(word, expected, timeout, interruptible);
}

bool park_backend_wake(const uint32_t *word, bool all)
{
    return park_dormitory_wake(word, all);
}

const bool park_backend_sees_stops = false;

void park_backend_after_fork(void)
{
    park_dormitory_after_fork();
}
