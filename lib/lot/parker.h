/* A word that one thread sleeps on until another unparks it, once.
 *
 * Threads that will probably be woken together sleep at a gate instead: a word that they share, so
 * that one system call wakes them all. Opening a gate may wake others too, who sleep again. */
#ifndef PARK_LIB_LOT_PARKER_H
#define PARK_LIB_LOT_PARKER_H

#include <park/detail/atomic.h>

/* park_parker.state
 *
 *   AWAKE     unparking needs no system call
 *   ASLEEP    the owner may be in the backend's wait, on this word
 *   AT_GATE   the same, on the gate
 *   UNPARKED  final, until the owner resets it
 *   POKED     something else has happened, so the owner's next sleep ends at once
 *
 * The owner reads the gate before it stores AT_GATE, and whoever replaces AT_GATE changes the gate
 * afterwards. So the backend's comparison fails, or its wake finds the thread. */
struct park_parker {
    uint32_t state;
};

enum park_parker_state {
    PARK_PARKER_AWAKE,
    PARK_PARKER_ASLEEP,
    PARK_PARKER_AT_GATE,
    PARK_PARKER_UNPARKED,
    PARK_PARKER_POKED
};

static inline void park_parker_reset(struct park_parker *parker)
{
    PARK_STORE(&parker->state, PARK_PARKER_AWAKE, PARK_RELAXED);
}

/* If so, all that the unparker wrote before is visible. */
static inline bool park_parker_is_unparked(const struct park_parker *parker)
{
    return PARK_LOAD(&parker->state, PARK_ACQUIRE) == PARK_PARKER_UNPARKED;
}

/* At most one park_backend_wait, whose result it returns. `gate` may be null. */
bool park_parker_sleep(struct park_parker *parker, const uint32_t *gate, int64_t timeout,
                       bool interruptible);

/* Sleeps until it is unparked, whatever happens. */
void park_parker_await(struct park_parker *parker);

enum park_wake {
    PARK_WAKE_WOKEN,   /* the backend has woken its owner */
    PARK_WAKE_AWAKE,   /* its owner had not begun to sleep */
    PARK_WAKE_MISSED,  /* its owner is just going to sleep or waking, or is stopped */
    PARK_WAKE_AT_GATE, /* the caller must open the gate */
};

/* The parker, and whatever holds it, may be gone when this returns. */
enum park_wake park_parker_unpark(struct park_parker *parker);

/* Ends a sleep without unparking, for an owner that uses no gate. Any number of threads may. If it
 * returns true, the caller must wake the word. */
bool park_parker_poke(struct park_parker *parker);

void park_gate_open(uint32_t *gate);

#endif
