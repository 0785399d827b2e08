/* Which thread runs where. The highest priorities run, and equals take turns. The scheduler also
 * supplies the thread functions of core/port.h. All of these are called with nothing held. */
#ifndef CAPOS_TASK_SCHEDULER_H
#define CAPOS_TASK_SCHEDULER_H

#include "thread.h"

/* Makes the caller its CPU's idle thread. The CPU gets no work until it calls scheduler_run. */
void scheduler_init(void);
__attribute__((noreturn)) void scheduler_run(void);

void scheduler_start(struct thread *thread);

/* The first thing that a new thread does. */
void scheduler_finish_switch(void);

/* Leaves the calling thread for thread_reap. */
__attribute__((noreturn)) void scheduler_exit(void);

static inline bool scheduler_needs_attention(void)
{
    return __atomic_load_n(&this_cpu()->attention, __ATOMIC_RELAXED);
}

/* Wakes the threads whose deadline has come and sets the next alarm. Returns whether the time
 * slice has ended. The caller must then call scheduler_preempt, which may switch threads. */
bool scheduler_attend(void);
void scheduler_preempt(void);

/* Takes the place of those two in a seeded schedule, where a CPU always needs attention. */
bool scheduler_step(void);

/* For a long operation: takes interrupts, and lets other threads run if it is their turn. */
void scheduler_breathe(void);

#endif
