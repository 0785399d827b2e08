/* The frame that a notification dispatcher runs on. It is user memory, so nothing in it is
 * trusted on the way back. The kernel uses no FPU register, so the live ones are the thread's. */
#include "process.h"

#include "machine/bytes.h"
#include "machine/entry.h"

enum {
    RED_ZONE = 128,
    STACK_ALIGNMENT = 16,
    DEFAULT_MXCSR_MASK = 0xffbf
};

union saved_state {
    struct cap_dispatch_frame frame;
    struct fpu_state fpu;
};

/* Not inline, so that other system calls do without the room for a frame on the kernel stack. */
__attribute__((noinline)) void capos_port_dispatcher_enter(struct capos_thread *self,
                                                           struct cap_syscall *call, uint64_t entry,
                                                           uint64_t bits)
{
    struct thread *thread = thread_of(self);
    struct syscall_frame *user = thread_registers(thread);
    union saved_state saved = {
        .frame = {.rip = user->rip,
                  .rsp = user->rsp,
                  .rflags = user->rflags,
                  .rbx = user->rbx,
                  .rbp = user->rbp,
                  .r12 = user->r12,
                  .r13 = user->r13,
                  .r14 = user->r14,
                  .r15 = user->r15,
                  .fs_base = thread->fs_base},
    };
    save_fpu(&saved.fpu);

    /* A dispatcher that returns, instead of calling NotifReturn, faults at address 0. */
    uint64_t frame = (user->rsp - RED_ZONE - sizeof saved.frame) & -(uint64_t)STACK_ALIGNMENT;
    uint64_t return_address = 0;
    uint64_t rsp = frame - sizeof return_address;
    if (entry >= CAP_USER_END || capos_copy_out(self, frame, &saved.frame, sizeof saved.frame) ||
        capos_copy_out(self, rsp, &return_address, sizeof return_address)) {
        char message[MESSAGE_SIZE];
        format(message, sizeof message, "cannot enter the dispatcher 0x%lx with a frame at 0x%lx",
               entry, frame);
        process_fault(thread, message);
        return;
    }

    saved.fpu = FPU_INITIAL;
    load_fpu(&saved.fpu);
    user->rip = entry;
    user->rsp = rsp;
    user->rflags = RFLAGS_USER;
    call->argument[0] = bits;
    call->argument[1] = frame;
}

__attribute__((noinline)) bool capos_port_dispatcher_leave(struct capos_thread *self,
                                                           struct cap_syscall *call, uint64_t frame)
{
    (void)call;
    union saved_state saved;
    if (capos_copy_in(self, &saved.frame, frame, sizeof saved.frame) ||
        saved.frame.rip >= CAP_USER_END || saved.frame.rsp >= CAP_USER_END ||
        saved.frame.fs_base >= CAP_USER_END)
        return false;

    /* FXRSTOR faults on a reserved bit, and only FXSAVE tells which those are. */
    struct thread *thread = thread_of(self);
    save_fpu(thread->fpu);
    saved.fpu.mxcsr &= thread->fpu->mxcsr_mask ? thread->fpu->mxcsr_mask : DEFAULT_MXCSR_MASK;
    load_fpu(&saved.fpu);
    thread_set_fs_base(thread, saved.frame.fs_base);

    struct syscall_frame *user = thread_registers(thread);
    user->rip = saved.frame.rip;
    user->rsp = saved.frame.rsp;
    user->rflags = (saved.frame.rflags & (RFLAGS_ARITHMETIC | RFLAGS_DIRECTION)) | RFLAGS_USER;
    user->rbx = saved.frame.rbx;
    user->rbp = saved.frame.rbp;
    user->r12 = saved.frame.r12;
    user->r13 = saved.frame.r13;
    user->r14 = saved.frame.r14;
    user->r15 = saved.frame.r15;
    return true;
}
