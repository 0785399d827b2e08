/* A queued thread's sleep, and the race between its timeout and its wake. */
#ifndef PARK_LIB_LOT_WAITER_H
#define PARK_LIB_LOT_WAITER_H

#include "call.h"
#include "policy/spin.h"
#include "wake.h"

static inline void park_waiter_init(struct park_waiter *waiter, const void *address,
                                    const struct park_protocol *protocol)
{
    waiter->address = (void *)address;
    waiter->protocol = protocol;
    waiter->kind = protocol->kind;
    waiter->turn = (struct park_turn){.patient = protocol->patient};
    waiter->priority = 0;
    waiter->grant = PARK_GRANT_NONE;
    waiter->more = false;
    waiter->async = false;
    waiter->proxy = false;
}

static inline bool park_waiter_was_handed(const struct park_waiter *waiter)
{
    return waiter->grant == PARK_GRANT_HANDED;
}

/* What a release owes the first waiter, which may be null. */
static inline enum park_grant park_waiter_due(const struct park_waiter *first)
{
    return first && park_turn_is_up(&first->turn) ? PARK_GRANT_OFFER : PARK_GRANT_NONE;
}

/* Under the bucket lock, for a waiter that has just queued and relies on a wake that is in flight.
 * Gives it a backstop, since the thread that should pass that on may be stopped. */
void park_waiter_rely(struct park_waiter *waiter, const struct park_waiter *first);

/* Spins until a queued waiter is unparked. */
void park_waiter_spin(struct park_waiter *waiter, enum park_spin_kind kind);

/* Detaches, and sleeps until a queued waiter is out of its queue, with any offer claimed. Returns
 * PARK_OK if it was woken, and otherwise has left as park_waiter_leave does. */
park_status park_waiter_sleep(struct park_waiter *waiter, struct park_call *call);

/* For a waiter whose backstop is due: takes back lapsed offers, and wakes the waiter if it is
 * stranded. Sets the next backstop, which grows if `elapsed`. */
void park_waiter_check(struct park_waiter *waiter, bool elapsed);

/* Takes out a waiter that gives up. Returns false if a waker had it: then it has been unparked. */
bool park_waiter_leave(struct park_waiter *waiter);

#endif
