#include "cpu.h"

#include "apic.h"
#include "clock.h"
#include "entry.h"
#include "report.h"
#include "x86.h"

#include "memory/tlb.h"

#include <cpuid.h>

_Static_assert(offsetof(struct cpu, user_rsp) == CPU_USER_RSP, "entry.S uses it");
_Static_assert(offsetof(struct cpu, task_state.kernel_rsp) == CPU_KERNEL_RSP, "entry.S uses it");
_Static_assert(sizeof(struct task_state) == 104 && MAX_CPUS == CAPOS_MAX_CPUS, "");

enum {
    CR4_SSE = 3 << 9,
    CR4_SMEP = 1 << 20,
    CR4_SMAP = 1 << 21,
    CPUID_APIC = 1 << 9,
    CPUID_SMEP = 1 << 7,
    CPUID_SMAP = 1 << 20,
    /* Trap, interrupt, direction, I/O privilege, nested task and alignment check. */
    FLAGS_CLEARED_BY_SYSCALL = 0x47700,
    PRESENT_TASK_STATE = 0x89,
    KERNEL_GATE = 0x8e,
    USER_GATE = 0xee,

    SPINS_BEFORE_HALT = 200,
    BRIEF_HALT_NS = 50000
};

struct gate {
    uint16_t offset_low;
    uint16_t selector;
    uint8_t stack;
    uint8_t type;
    uint16_t offset_middle;
    uint64_t offset_high;
};

struct __attribute__((packed)) table_pointer {
    uint16_t limit;
    const void *base;
};

struct cpu cpus[MAX_CPUS];
unsigned cpu_count = 1;

static struct gate idt[256];

static void fill_idt(void)
{
    for (unsigned vector = 0; vector < 256; vector++) {
        uint64_t stub = vector == VECTOR_DEBUG ? (uint64_t)debug_entry
                                               : (uint64_t)trap_stubs + vector * TRAP_STUB_SIZE;
        idt[vector] = (struct gate){
            .offset_low = (uint16_t)stub,
            .selector = KERNEL_CODE,
            .type = KERNEL_GATE,
            .offset_middle = (uint16_t)(stub >> 16),
            .offset_high = stub >> 32,
        };
    }
    idt[VECTOR_BREAKPOINT].type = USER_GATE;
    /* These can come while RSP is the user's, or in a guard page. */
    idt[VECTOR_NMI].stack = 1;
    idt[VECTOR_DOUBLE_FAULT].stack = 1;
    idt[VECTOR_MACHINE_CHECK].stack = 1;
    idt[VECTOR_DEBUG].stack = 2;
}

/* There is no 32-bit code segment and no I/O bitmap, so user code gets neither mode nor ports. */
static void load_tables(struct cpu *cpu)
{
    cpu->task_state.io_map = sizeof cpu->task_state;
    cpu->task_state.fatal_rsp =
        (uint64_t)cpu_stacks + cpu->core.number * CPU_STACKS_SIZE + CPU_FATAL_STACK_END;
    cpu->task_state.debug_rsp = (uint64_t)cpu->debug_stack + sizeof cpu->debug_stack;

    uint64_t base = (uint64_t)&cpu->task_state;
    cpu->gdt[KERNEL_CODE / 8] = 0x00af9b000000ffff;
    cpu->gdt[KERNEL_DATA / 8] = 0x00cf93000000ffff;
    cpu->gdt[USER_DATA / 8] = 0x00cff3000000ffff;
    cpu->gdt[USER_CODE / 8] = 0x00affb000000ffff;
    cpu->gdt[TASK_STATE / 8] = (sizeof cpu->task_state - 1) | (base & 0xffffff) << 16 |
                               (uint64_t)PRESENT_TASK_STATE << 40 | (base >> 24 & 0xff) << 56;
    cpu->gdt[TASK_STATE / 8 + 1] = base >> 32;

    struct table_pointer gdt_pointer = {sizeof cpu->gdt - 1, cpu->gdt};
    struct table_pointer idt_pointer = {sizeof idt - 1, idt};
    __asm__ volatile("lgdt %0; lidt %1; ltr %w2"
                     :
                     : "m"(gdt_pointer), "m"(idt_pointer), "r"(TASK_STATE)
                     : "memory");
}

void cpu_init(unsigned number)
{
    struct cpu *cpu = &cpus[number];
    cpu->self = cpu;
    cpu->core.number = number;
    cpu->bit = 1U << number;
    cpu->alarm = CAPOS_NEVER;
    cpu->slice_end = CAPOS_NEVER;
    if (number == 0)
        fill_idt();
    load_tables(cpu);

    write_msr(MSR_GS_BASE, (uint64_t)cpu);
    write_msr(MSR_STAR, (uint64_t)(USER_DATA - 8) << 48 | (uint64_t)KERNEL_CODE << 32);
    write_msr(MSR_LSTAR, (uint64_t)syscall_entry);
    write_msr(MSR_SYSCALL_MASK, FLAGS_CLEARED_BY_SYSCALL);
    cpu->apic_id = cpu_apic_id();
    __atomic_store_n(&cpu->online, true, __ATOMIC_RELEASE);
}

uint32_t cpu_apic_id(void)
{
    unsigned unused;
    unsigned identity = 0;
    __get_cpuid(1, &unused, &identity, &unused, &unused);
    return identity >> 24;
}

void cpu_protect(void)
{
    unsigned unused;
    unsigned features = 0;
    __get_cpuid(1, &unused, &unused, &unused, &features);
    if (!(features & CPUID_APIC))
        report_end("unfit the CPU has no local APIC");
    features = 0;
    __get_cpuid_count(7, 0, &unused, &features, &unused, &unused);
    if (!(features & CPUID_SMEP) || !(features & CPUID_SMAP))
        report_end("unfit the CPU lacks SMEP or SMAP");
    set_cr4_bits(CR4_SSE | CR4_SMEP | CR4_SMAP);
}

/* Devices are held back, and the two interrupts that are left take no lock. Both set `attention`,
 * so the scheduler will set the alarm that this displaces again. */
void cpu_halt_briefly(void)
{
    clock_set_alarm(this_cpu(), capos_port_now() + BRIEF_HALT_NS);
    set_interrupt_level(VECTOR_TIMER / 16 - 1);
    wait_for_interrupt();
    set_interrupt_level(0);
}

/* A long wait means that the host is not running the CPU that we wait for, perhaps because it is
 * running this one. */
__attribute__((noinline, cold)) void capos_port_relax(unsigned round)
{
    tlb_serve();
    if (round < SPINS_BEFORE_HALT)
        __builtin_ia32_pause();
    else
        cpu_halt_briefly();
}
