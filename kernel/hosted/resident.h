/* The one capOS process that serves libpark: its address space is the Linux process's own, and its
 * only capability is a ParkSpace.
 *
 * A pthread borrows a kernel thread for each wait or wake, and holds nothing in between. So it
 * needs no set-up and no TLS, and its exit leaves nothing behind. */
#ifndef CAPOS_HOSTED_RESIDENT_H
#define CAPOS_HOSTED_RESIDENT_H

#include "core/process.h"
#include "thread.h"

enum {
    CAPOS_RESIDENT_SLEEPERS = 1984,
    /* The others never sleep, so that there is always a thread to wake the sleepers with. */
    CAPOS_RESIDENT_THREADS = CAPOS_RESIDENT_SLEEPERS + 32
};

struct capos_resident {
    struct capos_process process;
    uint32_t park_space;
};

extern struct capos_resident capos_resident;

/* Sets the process up, or afresh in a forked child. No thread may be on loan. */
void capos_resident_start(void);

/* Null if all that may be used for this purpose are on loan. */
struct capos_hosted_thread *capos_resident_borrow(bool to_sleep);
void capos_resident_return(struct capos_hosted_thread *thread);

#endif
