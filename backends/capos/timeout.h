/* The seam's deadlines as the ring wants them. */
#ifndef PARK_BACKENDS_CAPOS_TIMEOUT_H
#define PARK_BACKENDS_CAPOS_TIMEOUT_H

#include "backend.h"

#include <capos/ring.h>

static inline uint64_t to_timeout(int64_t deadline)
{
    if (deadline == PARK_NEVER)
        return CAP_FOREVER;
    int64_t now = park_backend_now();
    return deadline > now ? (uint64_t)(deadline - now) : 0;
}

#endif
