#ifndef FUZZ_WORLD_H
#define FUZZ_WORLD_H

#include "fuzz.h"

/* What each process starts with. The objects are common to both, but only the first can receive
 * from the endpoint. Its first thread has the notification bound, and a dispatcher. */
enum slot {
    PARK_SPACE,
    FACTORY,
    CONTROL,
    TIMER,
    IRQ_CONTROL,
    NOTIFICATION,
    ENDPOINT,
    MEMORY,
    SHARED_SPACE,
    HANDLER
};

#define FIRST_ID(slot) ((uint32_t)CAPOS_MAX_CAPS + (slot))

void start_world(void);

/* Releases all capabilities, kills all threads, and checks that nothing is left. */
void end_world(void);

void kill_thread(struct thread *thread);

/* Jobs. What they need is in self->call. */
void attach(struct thread *self);
void make_system_call(struct thread *self);
void take_timer_interrupt(struct thread *self);
void take_device_interrupt(struct thread *self);
void map_or_unmap(struct thread *self);

#endif
