/* What the parts of the simulated machine share.
 *
 * Each thread is a fiber with a clock of its own. Before it does what another could see, it lets
 * all with earlier clocks run, so such steps happen in the order of virtual time. */
#ifndef SIM_MACHINE_H
#define SIM_MACHINE_H

#include "sim.h"

#include <setjmp.h>

struct thread {
    double now;
    double stores_done; /* when its buffered stores will have their lines */
    unsigned index;
    unsigned cpu;
    unsigned place; /* in the agenda, or 0 */
    unsigned slices;
    bool in_kernel; /* so it cannot be preempted */
    bool asleep;
    bool wake_pending;
    struct thread *next; /* in a run queue, or waiting for a futex bucket */
    jmp_buf context;
};

struct queue {
    struct thread *first;
    struct thread *last;
};

/* fibers.c */
extern struct thread *self;
struct thread *fiber_create(unsigned index, void (*body)(void));
void fiber_schedule(struct thread *thread, double time);
void fiber_cancel(struct thread *thread);
void fiber_block(void); /* until the time for which it is, or will be, scheduled */
void fiber_catch_up(void);
void *fiber_local(const void *variable, size_t size);

/* scheduler.c */
void queue_push(struct queue *queue, struct thread *thread);
struct thread *queue_pop(struct queue *queue);
__attribute__((noreturn)) void scheduler_start(void (*body)(void));
void scheduler_step(void); /* catches up, and may be preempted */
void scheduler_sleep(double deadline);
void scheduler_wake(struct thread *thread);
double scheduler_cpu_time(double now);

/* cache.c */
void cache_init(void);
double cache_distance(unsigned cpu, unsigned other);
void cache_load(const void *address);
void cache_release(const void *address);            /* a store that may be buffered */
void cache_store(const void *address, bool locked); /* one that waits for its line */
void cache_await_write(const void *address, double deadline);

/* measure.c */
void measure_step(void); /* ends the process when the run is over */

#endif
