#include "parker.h"

#include "backend.h"

park_status park_bell_wait(struct park_bell *bell, int64_t deadline, bool interruptible)
{
    while (!park_bell_has_rung(bell)) {
        if (deadline != PARK_NEVER && park_backend_now() >= deadline)
            return PARK_TIMEOUT;
        uint32_t state = PARK_BELL_AWAKE;
        if (!PARK_CAS(&bell->state, &state, PARK_BELL_ASLEEP, PARK_RELAXED) &&
            state == PARK_BELL_RUNG)
            continue;
        if (park_backend_wait(&bell->state, PARK_BELL_ASLEEP, deadline, interruptible) &&
            interruptible)
            return PARK_INTR;
    }
    return PARK_OK;
}

bool park_bell_ring(struct park_bell *bell)
{
    if (PARK_SWAP(&bell->state, PARK_BELL_RUNG, PARK_RELEASE) != PARK_BELL_ASLEEP)
        return false;
    park_backend_wake(&bell->state);
    return true;
}
