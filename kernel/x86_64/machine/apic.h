/* The local APIC: each CPU's timer, and its way to interrupt the others. */
#ifndef CAPOS_MACHINE_APIC_H
#define CAPOS_MACHINE_APIC_H

#include "cpu.h"

/* Also silences the old PICs. */
void apic_init(void);
void apic_end_interrupt(void);

/* Shuts out the host's NMI, but not another CPU's. */
void apic_mask_nmi_pin(void);

/* The timer counts down once, and then sends VECTOR_TIMER. A count of 0 stops it. */
void apic_start_timer(uint32_t count);
uint32_t apic_read_timer(void);

/* Sends VECTOR_CALL. */
void apic_interrupt(const struct cpu *cpu);

/* INIT, a start-up IPI and an NMI. A CPU that has no handler yet does not survive the last. */
void apic_reset(uint32_t apic_id);
void apic_start(uint32_t apic_id);
void apic_stop(uint32_t apic_id);

/* Masks every line of the I/O APIC. */
void ioapic_init(void);

/* Whether a line has ever had a handler, so that a device may yet wake a thread. */
bool ioapic_is_in_use(void);

#endif
