/* Injects faults at the backend seam and around the library's atomic operations.
 *
 * Each thread draws from its own stream of the seed. Nothing here orders memory. */
#ifndef FAULTS_INJECT_H
#define FAULTS_INJECT_H

#include "text.h"

#include <stdint.h>

enum fault {
    FAULT_SPURIOUS_WAKE,
    FAULT_EINTR,
    FAULT_SEAM_DELAY, /* before or after a sleep, or before a wake */
    FAULT_SEAM_YIELD,
    FAULT_ATOMIC_DELAY,
    FAULT_ATOMIC_YIELD,
    FAULT_LATE_PARK,    /* a delay straight after a CAS that sets has-parked */
    FAULT_LATE_SLEEP,   /* a delay between joining a queue and sleeping */
    FAULT_SPLIT_DELAY,  /* between the load and the store of a cheap unlock */
    FAULT_ERASURE,      /* that store wiped out has-parked: it follows from the above, unplanned */
    FAULT_COARSE_TIMER, /* a timeout lasts until a tick of 15.6 ms, as on Windows */
    FAULT_DEAD_TIMER,   /* a timeout never comes */
    FAULTS
};

struct fault_plan {
    unsigned one_in[FAULTS]; /* a kind strikes one in so many of its chances, or never if 0 */
};

/* Call it before any other thread starts. */
void fault_start(const struct fault_plan *chosen, u64 seed);

const char *fault_name(enum fault fault);

/* For a seam other than the backend's. These draw what comes before and after a sleep or a wake,
 * and the span after which a sleep ends falsely, which is 0 if it does not. */
void fault_before_sleep(void);
void fault_at_seam(void);
int64_t fault_false_wake(void);

/* How often it has struck in the process, and in the calling thread. */
u64 fault_total(enum fault fault);
u64 fault_own_total(enum fault fault);

#endif
