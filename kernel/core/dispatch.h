/* The ways into the core. A port calls them with no lock and no token held, and afterwards checks
 * capos_thread_is_killed before it goes back to user mode. */
#ifndef CAPOS_CORE_DISPATCH_H
#define CAPOS_CORE_DISPATCH_H

#include "port.h"

/* Every system call but the two exits, which are the port's. */
void capos_syscall(struct capos_thread *self, struct cap_syscall *call);

/* cap_enter: works off the SQEs that are in the ring, and waits for `min_complete` CQEs or the
 * timeout, unless it has slept in a park. Returns how many are ready. */
int capos_ring_enter(struct capos_thread *self, uint64_t min_complete, uint64_t timeout);

/* The same, with no shortcut. */
int capos_ring_visit(struct capos_thread *self, uint64_t min_complete, uint64_t timeout);

/* For a timer interrupt from user mode. Stops at a park, an unpark or any thread-owned SQE. */
void capos_ring_poll(struct capos_thread *self);

#endif
