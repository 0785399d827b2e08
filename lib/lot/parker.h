/* A word that one thread sleeps on until another rings it, once. The only user of the seam's wait
 * and wake. */
#ifndef PARK_LIB_BELL_H
#define PARK_LIB_BELL_H

#include <park/detail/atomic.h>
#include <park/wait.h>

/* park_bell.state
 *
 *   AWAKE   not rung; ringing needs no system call
 *   ASLEEP  not rung; the owner may be in the backend's wait
 *   RUNG    final, until the owner resets it
 */
struct park_bell {
    uint32_t state;
};

enum {
    PARK_BELL_AWAKE,
    PARK_BELL_ASLEEP,
    PARK_BELL_RUNG
};

static inline void park_bell_reset(struct park_bell *bell)
{
    PARK_STORE(&bell->state, PARK_BELL_AWAKE, PARK_RELAXED);
}

/* If so, all that the ringer wrote before is visible. */
static inline bool park_bell_has_rung(const struct park_bell *bell)
{
    return PARK_LOAD(&bell->state, PARK_ACQUIRE) == PARK_BELL_RUNG;
}

/* Returns PARK_OK once it has rung, and PARK_TIMEOUT only if the clock has reached `deadline`. */
park_status park_bell_wait(struct park_bell *bell, int64_t deadline, bool interruptible);

/* The bell, and whatever holds it, may be gone when this returns. Returns whether its owner had
 * gone to sleep. */
bool park_bell_ring(struct park_bell *bell);

#endif
