/* From the loader, or from a start-up IPI, to C in long mode. Until then the code runs at its
 * physical address. */
#include "layout.h"

#define PHYSICAL(symbol) ((symbol) - KERNEL_BASE)

#define XEN_ELFNOTE_PHYS32_ENTRY 18
#define MULTIBOOT_HEADER_MAGIC 0xe85250d6
#define CPUID_EXTENDED 0x80000000
#define LONG_MODE_AND_NO_EXECUTE 0x20100000
#define FIRST_SERIAL_PORT 0x3f8
#define STATUS_SERIAL_PORT 0x3e8
#define DEBUG_EXIT_PORT 0xf4
#define BOOT_CODE32 0x18
#define PRESENT_WRITABLE 0x03
#define LARGE_PAGE 0x80
#define CR0_PROTECTED 0x01
#define CR0_KERNEL 0x80010033 /* paging, write protection, and an FPU that reports by exception */
#define CR4_PAE 0x20
#define MSR_EFER 0xc0000080
#define EFER_KERNEL 0x901 /* no-execute, long mode and SYSCALL */

    .section .note.pvh, "a", @note
    .balign 4
    .long 4, 8, XEN_ELFNOTE_PHYS32_ENTRY
    .asciz "Xen"
    .quad PHYSICAL(pvh_entry)

    .section .multiboot, "a"
    .balign 8
1:  .long MULTIBOOT_HEADER_MAGIC, 0, 2f - 1b, (1 << 32) - MULTIBOOT_HEADER_MAGIC - (2f - 1b)
    .long 0, 8 /* the last tag */
2:

    .text
    .code32
/* Says why there is no long mode, on the status port or else the first. */
unfit:
    mov $(STATUS_SERIAL_PORT + 5), %dx
    in %dx, %al
    cmp $0xff, %al
    jne 1f
    mov $(FIRST_SERIAL_PORT + 5), %dx
1:  mov $PHYSICAL(unfit_message), %esi
2:  in %dx, %al
    test $0x40, %al /* all has been sent */
    jz 2b
    lodsb
    test %al, %al
    jz 3f
    sub $5, %dx
    out %al, %dx
    add $5, %dx
    jmp 2b
3:  out %al, $DEBUG_EXIT_PORT
4:  hlt
    jmp 4b

/* The first CPU. EBX points to the loader's information, and with Multiboot2 EAX has its magic. */
    .globl pvh_entry, multiboot_entry
pvh_entry:
    xor %eax, %eax
multiboot_entry:
    cld
    mov %eax, %esi
    mov %ebx, %ebp
    mov $CPUID_EXTENDED, %eax
    cpuid
    cmp $CPUID_EXTENDED, %eax
    jbe unfit
    mov $(CPUID_EXTENDED + 1), %eax
    cpuid
    not %edx
    test $LONG_MODE_AND_NO_EXECUTE, %edx
    jnz unfit
    mov %ebp, %ebx

    mov $PHYSICAL(image_bss), %edi
    mov $PHYSICAL(image_end), %ecx
    sub %edi, %ecx
    shr $2, %ecx
    xor %eax, %eax
    rep stosl

    /* The boot tables show the first 4 GiB at 0 and at DIRECT_BASE, and 1 GiB at KERNEL_BASE. */
    mov $PHYSICAL(boot_directories), %edi
    mov $(PRESENT_WRITABLE | LARGE_PAGE), %eax
1:  mov %eax, (%edi)
    add $8, %edi
    add $0x200000, %eax
    jnc 1b
    .irp gib, 0, 1, 2, 3
    movl $(PHYSICAL(boot_directories) + \gib * 4096 + PRESENT_WRITABLE), PHYSICAL(boot_upper) + \gib * 8
    .endr
    movl $(PHYSICAL(boot_directories) + PRESENT_WRITABLE), PHYSICAL(boot_upper) + 510 * 8
    .irp slot, 0, 256, 511
    movl $(PHYSICAL(boot_upper) + PRESENT_WRITABLE), PHYSICAL(boot_root) + \slot * 8
    .endr
    lgdt PHYSICAL(boot_gdt_pointer)

enter_long_mode:
    mov $KERNEL_DATA, %eax
    mov %eax, %ds
    mov %eax, %ss
    mov $CR4_PAE, %eax
    mov %eax, %cr4
    mov $PHYSICAL(boot_root), %eax
    mov %eax, %cr3
    mov $MSR_EFER, %ecx
    mov $EFER_KERNEL, %eax
    xor %edx, %edx
    wrmsr
    mov $CR0_KERNEL, %eax
    mov %eax, %cr0
    ljmp $KERNEL_CODE, $PHYSICAL(1f)

    .code64
1:  movabs $2f, %rax
    jmp *%rax
2:  xor %ebp, %ebp
    mov %ebp, %ds
    mov %ebp, %es
    mov %ebp, %fs
    mov %ebp, %gs
    mov $1, %edi
    lock xadd %edi, next_cpu_number(%rip)
    cmp $MAX_CPUS, %edi
    jae 3f
    imul $CPU_STACKS_SIZE, %edi, %eax
    lea cpu_stacks + CPU_STACKS_SIZE(%rax), %rsp
    mov %ebx, %edx
    call kernel_start
3:  hlt
    jmp 3b

    .section .rodata
unfit_message:
    .asciz "unfit the CPU lacks long mode or no-execute pages\n"

/* The other CPUs start in a copy of this, at TRAMPOLINE. */
    .code16
    .globl trampoline, trampoline_end
trampoline:
    lgdtl %cs:boot_gdt_pointer - trampoline
    mov $CR0_PROTECTED, %eax
    mov %eax, %cr0
    ljmpl $BOOT_CODE32, $PHYSICAL(enter_long_mode)
boot_gdt_pointer:
    .word 4 * 8 - 1
    .long PHYSICAL(boot_gdt)
trampoline_end:

    .balign 8
boot_gdt:
    .quad 0
    .quad 0x00af9b000000ffff /* KERNEL_CODE */
    .quad 0x00cf93000000ffff /* KERNEL_DATA */
    .quad 0x00cf9b000000ffff /* BOOT_CODE32 */

    .bss
    .balign 4096
boot_root:
    .skip 4096
boot_upper:
    .skip 4096
boot_directories:
    .skip 4 * 4096
    .globl cpu_stacks
cpu_stacks:
    .skip MAX_CPUS * CPU_STACKS_SIZE
next_cpu_number:
    .skip 4

    .section .note.GNU-stack, "", @progbits
