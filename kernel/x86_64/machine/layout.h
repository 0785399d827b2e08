/* The numbers that C and assembly share. docs/kernel.md draws the memory map. */
#ifndef CAPOS_MACHINE_LAYOUT_H
#define CAPOS_MACHINE_LAYOUT_H

#define DIRECT_BASE 0xffff800000000000 /* plus a physical address */
#define STACKS_BASE 0xffffc00000000000 /* the threads' kernel stacks */
#define KERNEL_BASE 0xffffffff80000000 /* plus the physical address of a part of the image */

/* Physical addresses. */
#define TRAMPOLINE 0x8000
#define HEAP_START 0x200000
#define DEVICES_START 0xfec00000 /* the kernel's own: the I/O APIC, the HPET and the local APIC */
#define DEVICES_END 0xff000000
#define BOOT_MAP_END 0x100000000 /* of what the boot page tables show */

/* Each CPU has a guard page, the stack for fatal traps, a guard page and the idle stack. */
#define MAX_CPUS 8
#define CPU_STACKS_SIZE 0x8000
#define CPU_FATAL_STACK_END 0x3000

/* SYSCALL and SYSRET dictate the order. */
#define KERNEL_CODE 0x08
#define KERNEL_DATA 0x10
#define USER_DATA 0x1b
#define USER_CODE 0x23
#define TASK_STATE 0x28

/* In struct cpu. */
#define CPU_USER_RSP 8
#define CPU_KERNEL_RSP 20

#define TRAP_STUB_SIZE 16
#define SYS_ENTER 32

#endif
