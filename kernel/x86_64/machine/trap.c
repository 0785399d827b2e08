/* What a system call, an interrupt or an exception leads to. */
#include "apic.h"
#include "bytes.h"
#include "entry.h"
#include "report.h"
#include "x86.h"

#include "core/dispatch.h"
#include "core/irq.h"
#include "memory/tlb.h"
#include "task/inspect.h"
#include "task/process.h"
#include "task/schedule.h"
#include "task/scheduler.h"

enum {
    FAULT_WRITE = 1 << 1,
    FAULT_FETCH = 1 << 4
};

static const char *const exception_names[VECTOR_FIRST_LINE] = {
    [0] = "division error",
    [VECTOR_DEBUG] = "debug trap",
    [VECTOR_NMI] = "non-maskable interrupt",
    [VECTOR_BREAKPOINT] = "breakpoint",
    [6] = "invalid instruction",
    [VECTOR_DOUBLE_FAULT] = "double fault",
    [11] = "missing segment",
    [12] = "stack fault",
    [VECTOR_PROTECTION] = "general protection fault",
    [16] = "x87 floating-point exception",
    [17] = "alignment check",
    [VECTOR_MACHINE_CHECK] = "machine check",
    [19] = "SIMD floating-point exception",
};

_Static_assert(SYS_ENTER == CAP_SYS_ENTER, "entry.S uses it");

static void poll_ring(struct thread *self)
{
    if (!capos_thread_is_killed(&self->core))
        capos_ring_poll(&self->core);
}

__attribute__((noinline)) static void attend(struct thread *self)
{
    if (__builtin_expect(schedule_plan != NULL, 0)) {
        if (scheduler_step())
            poll_ring(self);
    } else {
        do {
            if (scheduler_attend())
                poll_ring(self);
            scheduler_preempt();
        } while (scheduler_needs_attention());
    }
    if (capos_thread_is_killed(&self->core))
        thread_exit(self);
}

/* The last step before user mode. An interrupt that comes after it is taken there at once. */
static inline void prepare_return(struct thread *self)
{
    if (__builtin_expect(scheduler_needs_attention() || capos_thread_is_killed(&self->core), 0))
        attend(self);
}

__attribute__((used)) void thread_begin(void)
{
    scheduler_finish_switch();
    prepare_return(this_cpu()->current);
}

__attribute__((used, flatten)) int64_t handle_enter(uint64_t min_complete, uint64_t timeout)
{
    struct thread *self = this_cpu()->current;
    int ready = capos_ring_enter(&self->core, min_complete, timeout);
    prepare_return(self);
    return ready;
}

__attribute__((used, flatten)) void handle_syscall(struct syscall_frame *frame)
{
    struct thread *self = this_cpu()->current;
    if (frame->call.code == CAP_SYS_EXIT)
        process_exit(self, (uint8_t)frame->call.argument[0]);
    if (frame->call.code == CAP_SYS_EXIT || frame->call.code == CAP_SYS_THREAD_EXIT)
        thread_exit(self);
    capos_syscall(&self->core, &frame->call);
    prepare_return(self);
}

static const char *access_name(uint64_t error)
{
    if (error & FAULT_FETCH)
        return "executing";
    return error & FAULT_WRITE ? "writing" : "reading";
}

/* GS may be the user's, so the stack tells which CPU this is. */
static void stop(const struct trap_frame *frame)
{
    struct cpu *cpu = &cpus[((uint64_t)frame - (uint64_t)cpu_stacks) / CPU_STACKS_SIZE];
    __atomic_store_n(&cpu->stopped_at, frame, __ATOMIC_RELEASE);
    if (inspecting)
        inspect_and_end(NULL, "stopped");
}

__attribute__((noinline)) static void handle_exception(struct trap_frame *frame)
{
    if (frame->vector == VECTOR_NMI)
        stop(frame);
    bool by_user = (frame->cs & 3) && frame->vector != VECTOR_NMI &&
                   frame->vector != VECTOR_DOUBLE_FAULT && frame->vector != VECTOR_MACHINE_CHECK;
    if (by_user && schedule_plan && schedule_emulate(this_cpu()->current, frame))
        return;

    uint64_t address = read_fault_address();
    char message[MESSAGE_SIZE];
    if (frame->vector == VECTOR_PAGE_FAULT) {
        format(message, sizeof message, "page fault %s 0x%lx (%s) at rip 0x%lx",
               access_name(frame->error), address,
               by_user ? space_describe(&this_cpu()->current->process->space, address)
                       : "in the kernel",
               frame->rip);
    } else if (frame->vector == VECTOR_DOUBLE_FAULT && address - frame->rsp + PAGE < 2 * PAGE) {
        format(message, sizeof message, "kernel stack overflow at rip 0x%lx", frame->rip);
    } else {
        const char *name = exception_names[frame->vector];
        format(message, sizeof message, "%s at rip 0x%lx", name ? name : "exception", frame->rip);
    }

    if (!by_user)
        panic_at(message, frame->rip, frame->rbp);
    process_fault(this_cpu()->current, message);
}

/* The kernel itself is interrupted only where it holds nothing, and in cpu_halt_briefly. */
__attribute__((used)) void handle_trap(struct trap_frame *frame)
{
    if (frame->vector == VECTOR_TIMER || frame->vector == VECTOR_CALL) {
        struct cpu *cpu = this_cpu();
        apic_end_interrupt();
        tlb_serve();
        if (frame->vector == VECTOR_TIMER)
            cpu->alarm = CAPOS_NEVER;
        __atomic_store_n(&cpu->attention, true, __ATOMIC_RELAXED);
    } else if (frame->vector < VECTOR_FIRST_LINE) {
        handle_exception(frame);
    } else if (frame->vector != VECTOR_SPURIOUS) {
        capos_irq_dispatch((unsigned)frame->vector - VECTOR_FIRST_LINE);
        apic_end_interrupt();
    }
    if (frame->cs & 3)
        prepare_return(this_cpu()->current);
}
