/* Threads: their records, their kernel stacks, their start and their end. */
#ifndef CAPOS_TASK_THREAD_H
#define CAPOS_TASK_THREAD_H

#include "core/thread.h"
#include "machine/cpu.h"
#include "machine/x86.h"

#include <capos/services.h>

enum thread_state {
    THREAD_INACTIVE, /* free, not yet started, or exited */
    THREAD_READY,    /* in the run queue */
    THREAD_RUNNING,
    THREAD_BLOCKED
};

/* How a thread last stopped running. */
enum thread_pause {
    PAUSE_UNTIMED,
    PAUSE_TIMED, /* while it is blocked, `timeout` is in some CPU's queue */
    PAUSE_SLICE  /* it ran to the end of a time slice, and has not blocked since */
};

struct thread {
    struct capos_thread core;
    struct process *process; /* null in an idle thread */
    struct fpu_state *fpu;   /* the top of its kernel stack, which grows down from here */
    uint64_t fs_base;
    union selectors selectors; /* while it does not run */
    uint64_t exit_word;
    bool turn_over; /* its time slice has ended, and it has yet to give way */
    struct thread *next_free;

    /* Under the scheduler's lock. */
    enum thread_state state;
    int priority;
    bool permit;   /* it was unblocked while it was not blocked */
    uint8_t pause; /* a thread_pause */
    enum capos_wakeup wakeup;
    uint64_t saved_rsp;
    uint64_t ready_order;
    uint64_t rank; /* in a seeded schedule */
    struct capos_node ready_node;
    struct capos_timeout timeout;
};

static inline struct thread *thread_of(struct capos_thread *core)
{
    return CAPOS_CONTAINER(core, struct thread, core);
}

/* `base` is below CAP_USER_END. */
static inline void thread_set_fs_base(struct thread *self, uint64_t base)
{
    self->fs_base = base;
    write_msr(MSR_FS_BASE, base);
}

/* Sets aside the records, and the tables for the stacks, so that neither is ever freed. */
void threads_init(void);

unsigned threads_alive(void);

/* Returns its id, or an error. The caller passes *made to scheduler_start or thread_discard. */
int64_t thread_create(struct process *process, const struct cap_thread_create *request,
                      unsigned priority, struct thread **made);
void thread_discard(struct thread *thread);

/* The user registers of a thread that is in a system call, or has not started. */
struct syscall_frame *thread_registers(const struct thread *thread);

struct user_context {
    uint64_t rip, rsp, rbp;
    uint64_t *rflags;
};

/* Of a thread that is in the kernel, however it came. */
struct user_context thread_context(const struct thread *thread);

/* Steps through the threads that have started and not exited, from null to null. It takes no lock,
 * so no other CPU may be running. */
struct thread *thread_after(const struct thread *thread);

__attribute__((noreturn)) void thread_exit(struct thread *self);

/* The rest of an exit, done on another stack. */
void thread_reap(struct thread *thread);

#endif
