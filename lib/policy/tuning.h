/* Every tuning constant. No correctness depends on any, and docs/design.md says what each earns.
 *
 * Spins are counted in pauses, of 20 to 35 ns on a current x86 core, and never read the clock. */
#ifndef PARK_LIB_POLICY_TUNING_H
#define PARK_LIB_POLICY_TUNING_H

enum {
    PARK_BRIEF_SPIN = 16,   /* any waiter spins this long: about two cache misses */
    PARK_SPIN_BUDGET = 256, /* where spins pay: about what a sleep and its wake cost */
    PARK_LONG_SPIN = 1024,  /* for a signal, whose sender may first have to wake up */
    PARK_STORE_SPIN = 64,   /* for a store to arrive from a far CPU */
    PARK_BACK_OFF = 128,    /* after a lost race, times the races lost */
    PARK_MAX_RACES = 3,     /* after losing this many it sleeps */
    PARK_MAX_SPINNERS = 2,  /* beyond the brief spin, for one object */
    PARK_MAX_MISSES = 8,    /* where spins fail, one wait in 2^this tries again */
    PARK_LONG_QUEUE = 4,    /* behind so many, a waiter relies on the wake that is in flight */

    PARK_MAX_CROWD = 256, /* the gap between looks grows with a crowd or a streak, up to this */

    PARK_SLOT_PROBES = 4, /* for a free slot of a reader or a request */

    PARK_TURN_NS = 250000, /* from a waiter's first lost race until it is offered the lock */
    PARK_GRACE_NS = 50000, /* until a contender takes back an offer that lies unclaimed */
    PARK_MAX_LAPSES = 10,  /* that may double for each offer that a waiter has lost, so often */

    /* Later than the kernel's next tick, so that arming it does not reprogram the hardware. */
    PARK_BACKSTOP_NS = 4000000,
    PARK_BACKSTOP_GROWTH = 8
};

#endif
