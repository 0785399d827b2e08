/* Which CPUs have an address space loaded, and how they are made to forget its old entries. An
 * idle CPU keeps the last one, since its next thread is likely to want it. */
#ifndef CAPOS_MEMORY_TLB_H
#define CAPOS_MEMORY_TLB_H

#include "space.h"

#include "machine/cpu.h"

/* A null `space` is the kernel's alone. */
void tlb_switch(struct cpu *cpu, struct space *space);

/* Returns when no CPU can use an entry that the caller has changed. If no thread runs in `space`,
 * no CPU has it loaded afterwards. */
void tlb_shoot_down(struct space *space);

/* The same for the kernel's own entries, which every CPU may have. */
void tlb_shoot_down_all(void);

/* Does what other CPUs have asked of this one. Every wait with interrupts off must call it. */
void tlb_serve(void);

#endif
