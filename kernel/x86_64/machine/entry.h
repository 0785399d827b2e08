/* What entry.S and boot.S offer to C, and what they call. */
#ifndef CAPOS_MACHINE_ENTRY_H
#define CAPOS_MACHINE_ENTRY_H

#include <capos/syscall.h>

/* A thread's user registers during any system call but cap_enter. It is first on the stack. */
struct syscall_frame {
    struct cap_syscall call;
    uint64_t rbx, rbp, r12, r13, r14, r15;
    uint64_t rip, rflags, rsp;
};

/* The same during cap_enter, with the start of handle_enter's own frame. */
struct enter_frame {
    uint64_t rbp;
    const char *return_address; /* enter_returned */
    uint64_t arguments[7];
    uint64_t rip, rflags, rsp;
};

/* C code keeps the registers that are not here. */
struct trap_frame {
    uint64_t rbp, rbx, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax;
    uint64_t vector, error;
    uint64_t rip, cs, rflags, rsp, ss;
};

/* The top of a kernel stack that is not running. */
struct switch_frame {
    uint64_t r15, r14, r13, r12, rbx, rbp;
    void (*resume)(void);
};

void syscall_entry(void);
void thread_entry(void);
void switch_stacks(uint64_t *save, uint64_t load);

extern const char trap_stubs[], debug_entry[], enter_returned[], trampoline[], trampoline_end[];
extern char cpu_stacks[];

/* `magic` and `info` are for loader_read, and mean something on CPU 0 only. */
__attribute__((noreturn)) void kernel_start(unsigned number, uint32_t magic, uint32_t info);
int64_t handle_enter(uint64_t min_complete, uint64_t timeout);
void handle_syscall(struct syscall_frame *frame);
void handle_trap(struct trap_frame *frame);
void thread_begin(void);

#endif
