/* Seeded schedules: one CPU, no interrupts, a simulated clock, and a choice of thread before each
 * step. A step ends wherever a thread enters the kernel. So a run depends on its seed and its
 * program alone, whatever the host or a debugger does meanwhile. */
#ifndef CAPOS_TASK_SCHEDULE_H
#define CAPOS_TASK_SCHEDULE_H

#include "run_queue.h"

#include <capos/boot.h>

/* Null in an ordinary boot. */
extern const struct cap_boot_schedule *schedule_plan;

static inline bool schedule_is_silent(void)
{
    return schedule_plan && (schedule_plan->flags & CAP_SCHEDULE_SILENT);
}

/* Resets the clock and the choices for the plan's next schedule. Returns false if none is left. */
bool schedule_begin(void);

void schedule_admit(struct thread *thread);
void schedule_yield(struct thread *self, const struct run_queue *ready);

/* Counts a step of the running thread. `contested`: there is another that could run, now or at a
 * deadline. Returns whether a time slice would have ended. */
bool schedule_step(struct thread *self, const struct run_queue *ready, bool contested);

/* Who takes the next step: `self`, a ready thread, or `sleeper`, who may be null and has the
 * earliest deadline. In that case the clock has been moved to it. */
struct thread *schedule_choose(struct thread *self, const struct run_queue *ready,
                               struct thread *sleeper);

/* Handles the exceptions that a seeded schedule causes itself. Returns false for any other. */
bool schedule_emulate(struct thread *self, struct trap_frame *frame);

#endif
