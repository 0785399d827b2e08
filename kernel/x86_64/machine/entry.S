/* The ways into and out of the kernel, and from one kernel stack to another. The frames that they
 * build are in entry.h. In the kernel, and only there, the GS base is the CPU's struct cpu. */
#include "layout.h"

.macro push_all registers:vararg
    .irp register, \registers
    push %\register
    .endr
.endm

.macro pop_all registers:vararg
    .irp register, \registers
    pop %\register
    .endr
.endm

    .text
    .globl syscall_entry
    .type syscall_entry, @function
syscall_entry:
    swapgs
    mov %rsp, %gs:CPU_USER_RSP
    mov %gs:CPU_KERNEL_RSP, %rsp
    push %gs:CPU_USER_RSP
    push_all r11, rcx
    cmp $SYS_ENTER, %rax
    jne 1f

    /* cap_enter has one result, and never leads into a dispatcher. It needs no syscall_frame. */
    push_all r9, r8, r10, rdx, rsi, rdi, rdi /* twice, to align the stack */
    call handle_enter
    .globl enter_returned
enter_returned:
    pop_all rdi, rdi, rsi, rdx, r10, r8, r9, rcx, r11, rsp
    swapgs
    sysretq

1:  push_all r15, r14, r13, r12, rbp, rbx, r9, r8, r10, rdx, rsi, rdi, rax
    mov %rsp, %rdi
    call handle_syscall
/* SYSRET would fault in the kernel on a RIP that is not canonical. Whoever sets the frame's RIP
 * checks it, and a SYSCALL cannot stand at the end of the user half, which is never mapped. */
return_to_user:
    pop_all rax, rdi, rsi, rdx, r10, r8, r9, rbx, rbp, r12, r13, r14, r15, rcx, r11, rsp
    swapgs
    sysretq
    .size syscall_entry, . - syscall_entry

    .globl thread_entry
    .type thread_entry, @function
thread_entry:
    call thread_begin
    jmp return_to_user
    .size thread_entry, . - thread_entry

    .globl switch_stacks
    .type switch_stacks, @function
switch_stacks:
    push_all rbp, rbx, r12, r13, r14, r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop_all r15, r14, r13, r12, rbx, rbp
    ret
    .size switch_stacks, . - switch_stacks

/* One stub for each vector. It pushes an error code unless the CPU has. */
#define VECTORS_WITH_ERROR_CODE 0x60227d00

    .balign TRAP_STUB_SIZE
    .globl trap_stubs
trap_stubs:
    .set vector, 0
    .rept 256
    .balign TRAP_STUB_SIZE
    .if vector >= 32
    push $0
    .elseif ((VECTORS_WITH_ERROR_CODE >> vector) & 1) == 0
    push $0
    .endif
    push $vector
    jmp trap_entry
    .set vector, vector + 1
    .endr

/* MOV SS holds a debug trap back for one instruction. If that one enters the kernel, the trap comes
 * with the user's RSP and GS, so it has a stack of its own and is dropped. One from user mode may
 * lead to a switch, so its frame moves to the thread's stack. */
    .globl debug_entry
    .type debug_entry, @function
debug_entry:
    testb $3, 8(%rsp)
    jnz 1f
    iretq
1:  push %rax
    mov %rsp, %rax
    swapgs
    mov %gs:CPU_KERNEL_RSP, %rsp
    swapgs
    .irp offset, 40, 32, 24, 16, 8
    push \offset(%rax)
    .endr
    mov (%rax), %rax
    jmp trap_stubs + TRAP_STUB_SIZE
    .size debug_entry, . - debug_entry

#define SAVED_CS 24(%rsp)

    .type trap_entry, @function
trap_entry:
    testb $3, SAVED_CS
    jz 1f
    swapgs
1:  push_all rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11, rbx, rbp
    /* An interrupt gate leaves the direction flag as it was, and the flag that suspends SMAP. */
    push $0
    popf
    mov %rsp, %rdi
    call handle_trap
    pop_all rbp, rbx, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    testb $3, SAVED_CS
    jz 2f
    swapgs
2:  add $16, %rsp
    iretq
    .size trap_entry, . - trap_entry

    .section .note.GNU-stack, "", @progbits
