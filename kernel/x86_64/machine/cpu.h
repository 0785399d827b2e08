/* What each CPU has of its own. */
#ifndef CAPOS_MACHINE_CPU_H
#define CAPOS_MACHINE_CPU_H

#include "layout.h"
#include "x86.h"

#include "core/timeout.h"
#include "core/token.h"

struct __attribute__((packed)) task_state {
    uint32_t reserved0;
    uint64_t kernel_rsp;
    uint64_t reserved1[3];
    uint64_t fatal_rsp; /* the first entry of the interrupt stack table */
    uint64_t debug_rsp; /* the second */
    uint64_t reserved2[6];
    uint16_t reserved3;
    uint16_t io_map;
};

struct cpu {
    _Alignas(64) struct cpu *self;
    uint64_t user_rsp; /* for a moment, in syscall_entry */
    struct task_state task_state;
    uint64_t gdt[7];
    uint32_t apic_id;
    uint32_t bit; /* in a set of CPUs */

    /* Only the CPU itself uses these. */
    struct capos_cpu core;
    struct thread *current;
    struct thread *idle;
    struct thread *exited; /* for the idle thread to reap */
    struct space *space;   /* whose tables are loaded, or null for the kernel's */
    uint64_t alarm;        /* when the timer will fire, or CAPOS_NEVER */
    uint64_t slice_end;    /* CAPOS_NEVER if it has been idle since the last */
    unsigned vain_yields;
    union selectors selectors; /* as the last user thread left them */

    /* Atomic. */
    bool attention; /* it must call the scheduler before it runs user code or halts */
    bool online;    /* it can take an NMI */
    bool halted;    /* it has nothing to run, and waits for an interrupt */
    const struct trap_frame *stopped_at; /* by an NMI, for good */
    uint64_t flushes_asked;
    uint64_t flushes_done;

    /* Under the scheduler's lock. */
    int rank; /* the priority that it runs or has been asked to, or -1 if idle */
    struct capos_timeouts timeouts;

    _Alignas(16) uint64_t debug_stack[8]; /* see debug_entry */
};

extern struct cpu cpus[MAX_CPUS];
extern unsigned cpu_count;

/* A thread may be on another CPU after any call that can switch. */
static inline struct cpu *this_cpu(void)
{
    struct cpu *cpu;
    __asm__ volatile("mov %%gs:0, %0" : "=r"(cpu));
    return cpu;
}

/* Loads the descriptor tables and sets up SYSCALL. CPU 0 must be first. */
void cpu_init(unsigned number);

/* Of the calling CPU. */
uint32_t cpu_apic_id(void);

/* Turns on SMEP and SMAP. It ends the machine if the CPU lacks them, or a local APIC. */
void cpu_protect(void);

/* Halts for a moment, or until another CPU calls. It may be used under any lock. */
void cpu_halt_briefly(void);

#endif
