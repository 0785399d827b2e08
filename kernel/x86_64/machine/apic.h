/* The local APIC: each CPU's timer, and its way to interrupt the others. */
#ifndef CAPOS_MACHINE_APIC_H
#define CAPOS_MACHINE_APIC_H

#include "cpu.h"

/* Also silences the old PICs. */
void apic_init(void);
void apic_end_interrupt(void);

/* The timer counts down once, and then sends VECTOR_TIMER. A count of 0 stops it. */
void apic_start_timer(uint32_t count);
uint32_t apic_read_timer(void);

/* Sends VECTOR_CALL. */
void apic_interrupt(const struct cpu *cpu);

/* These go to all other CPUs. The last is an NMI. */
void apic_reset_others(void);
void apic_start_others(void);
void apic_stop_others(void);

/* Masks every line of the I/O APIC. */
void ioapic_init(void);

#endif
