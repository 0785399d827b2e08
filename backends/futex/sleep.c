/* Sleeping and waking over futex(2). */
#define _GNU_SOURCE

#include "futex.h"

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t deadline,
                       bool interruptible)
{
    return futex_wait(word, FUTEX_PRIVATE, expected, deadline, interruptible) == EINTR;
}

void park_backend_wake(const uint32_t *word)
{
    futex_wake(word, FUTEX_PRIVATE, 1);
}

void park_backend_after_fork(void)
{
    /* The kernel keeps the sleepers, and gives a child none. */
}
