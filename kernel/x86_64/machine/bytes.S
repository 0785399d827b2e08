/* The functions of bytes.h. The compiler may call the standard ones at any stage, even after
 * link-time optimisation would have dropped a definition in C. */
.macro function name
    .globl \name
    .type \name, @function
\name:
.endm

    .text
function memmove
    mov %rdi, %rax
    sub %rsi, %rax
    cmp %rdx, %rax
    jae memcpy
    mov %rdi, %rax
1:  cmp $8, %rdx
    jb 2f
    sub $8, %rdx
    mov (%rsi, %rdx), %rcx
    mov %rcx, (%rdi, %rdx)
    jmp 1b
2:  sub $1, %rdx
    jb 3f
    mov (%rsi, %rdx), %cl
    mov %cl, (%rdi, %rdx)
    jmp 2b
3:  ret

function memcpy
    mov %rdi, %rax
    mov %rdx, %rcx
    shr $3, %rcx
    rep movsq
    mov %edx, %ecx
    and $7, %ecx
    rep movsb
    ret

function memset
    mov %rdi, %r8
    movzbl %sil, %eax
    movabs $0x0101010101010101, %rcx
    imul %rcx, %rax
    mov %rdx, %rcx
    shr $3, %rcx
    rep stosq
    mov %edx, %ecx
    and $7, %ecx
    rep stosb
    mov %r8, %rax
    ret

function memcmp
    xor %eax, %eax
    xor %ecx, %ecx
1:  cmp %rdx, %rcx
    je 2f
    movzbl (%rdi, %rcx), %eax
    movzbl (%rsi, %rcx), %r8d
    inc %rcx
    sub %r8d, %eax
    jz 1b
2:  ret

/* An emulator runs plain stores several times as fast as a string instruction. */
function clear_page
    lea 4096(%rdi), %rdx
    xor %eax, %eax
1:  .irp word, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    mov %rax, \word * 8(%rdi)
    .endr
    add $128, %rdi
    cmp %rdx, %rdi
    jne 1b
    ret

    .section .note.GNU-stack, "", @progbits
