/* Time comes from the TSC, and alarms from each CPU's one-shot timer. */
#ifndef CAPOS_MACHINE_CLOCK_H
#define CAPOS_MACHINE_CLOCK_H

#include "cpu.h"

#include <capos/services.h>

extern struct cap_timer_scale clock_scale;

/* Measures the rates of the TSC and the timer against the HPET. */
void clock_init(void);

/* Starts a simulated clock at 0. From then on only the caller moves it, no alarm fires, and RDTSC
 * faults in user mode. */
void clock_simulate(void);
extern bool clock_is_simulated;
extern uint64_t simulated_now;

/* Replaces the calling CPU's alarm. It may fire early. */
void clock_set_alarm(struct cpu *cpu, uint64_t deadline);

#endif
