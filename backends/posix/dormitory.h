/* Sleeping and waking over POSIX threads. Each function is its namesake in backend.h. */
#ifndef PARK_BACKENDS_POSIX_DORMITORY_H
#define PARK_BACKENDS_POSIX_DORMITORY_H

#include "backend.h"

PARK_HIDDEN bool park_dormitory_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                                     bool interruptible);
PARK_HIDDEN bool park_dormitory_wake(const uint32_t *word, bool all);
PARK_HIDDEN void park_dormitory_after_fork(void);

#endif
