#include "parker.h"

#include "backend.h"

bool park_parker_sleep(struct park_parker *parker, const uint32_t *gate, int64_t timeout,
                       bool interruptible)
{
    uint32_t expected = gate ? PARK_LOAD(gate, PARK_RELAXED) : PARK_PARKER_ASLEEP;
    uint32_t asleep = gate ? PARK_PARKER_AT_GATE : PARK_PARKER_ASLEEP;
    uint32_t state = PARK_LOAD(&parker->state, PARK_RELAXED);
    if (state == PARK_PARKER_POKED) {
        /* Relaxed: the caller's next look at the word acquires the cause of the poke. */
        PARK_CAS(&parker->state, &state, PARK_PARKER_AWAKE, PARK_RELAXED);
        return false;
    }
    if (state == PARK_PARKER_UNPARKED || !PARK_CAS(&parker->state, &state, asleep, PARK_RELEASE))
        return false;
    return park_backend_wait(gate ? gate : &parker->state, expected, timeout, interruptible);
}

void park_parker_await(struct park_parker *parker)
{
    while (!park_parker_is_unparked(parker))
        park_parker_sleep(parker, NULL, PARK_NEVER, false);
}

enum park_wake park_parker_unpark(struct park_parker *parker)
{
    /* Acquire: the owner's load of the gate comes before the caller changes that. */
    uint32_t state = PARK_SWAP(&parker->state, PARK_PARKER_UNPARKED, PARK_ACQ_REL);
    if (state == PARK_PARKER_AWAKE)
        return PARK_WAKE_AWAKE;
    if (state == PARK_PARKER_AT_GATE)
        return PARK_WAKE_AT_GATE;
    return park_backend_wake(&parker->state, false) ? PARK_WAKE_WOKEN : PARK_WAKE_MISSED;
}

bool park_parker_poke(struct park_parker *parker)
{
    uint32_t state = PARK_PARKER_ASLEEP;
    while (!PARK_CAS(&parker->state, &state, PARK_PARKER_POKED, PARK_RELEASE)) {
        if (state == PARK_PARKER_UNPARKED)
            return false;
    }
    return state == PARK_PARKER_ASLEEP;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the builtin writes through it. */
void park_gate_open(uint32_t *gate)
{
    PARK_FETCH_ADD(gate, 1, PARK_RELAXED);
    park_backend_wake(gate, true);
}
