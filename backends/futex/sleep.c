/* Sleeping and waking over futex(2). */
#define _GNU_SOURCE

#include "futex.h"

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    return futex_wait(word, FUTEX_PRIVATE, expected, timeout, interruptible) == EINTR;
}

bool park_backend_wake(const uint32_t *word, bool all)
{
    return futex_wake(word, FUTEX_PRIVATE, all ? INT32_MAX : 1);
}

/* A signal takes a thread off the futex before it stops. */
const bool park_backend_sees_stops = true;

void park_backend_after_fork(void)
{
    /* The kernel keeps the sleepers, and gives a child none. */
}
