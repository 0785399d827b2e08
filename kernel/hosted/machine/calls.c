/* Threads, their system calls and their dispatchers. */
#include "parts.h"

#include "core/dispatch.h"
#include "hosted/thread.h"

#include <pthread.h>
#include <stdlib.h>

/* On the stack of the Call that a dispatcher has interrupted. */
struct frame {
    bool resumed;
    struct cap_syscall registers; /* as NotifReturn left them */
};

struct thread {
    struct capos_hosted_thread hosted;
    struct thread *next_spare;

    capos_hosted_dispatcher *due; /* to run when this system call returns */
    uint64_t bits;
    struct frame *frame;
    bool returning; /* this system call is a NotifReturn that has been accepted */
};

/* A late unblock may come at any time, so a thread's memory is only ever reused. */
static pthread_mutex_t spares_lock = PTHREAD_MUTEX_INITIALIZER;
static struct thread *spares;
static unsigned made;

static struct thread *thread_of(const struct capos_thread *thread)
{
    return CAPOS_CONTAINER(thread, struct thread, hosted.core);
}

static struct thread *take_spare(void)
{
    pthread_mutex_lock(&spares_lock);
    struct thread *thread = spares ? spares : calloc(1, sizeof *thread);
    if (spares) {
        spares = thread->next_spare;
    } else if (thread) {
        thread->hosted.core.cpu = &thread->hosted.cpu;
        thread->hosted.cpu.number = made++;
    }
    pthread_mutex_unlock(&spares_lock);
    return thread;
}

static void keep_spare(struct thread *thread)
{
    pthread_mutex_lock(&spares_lock);
    thread->next_spare = spares;
    spares = thread;
    pthread_mutex_unlock(&spares_lock);
}

int64_t capos_hosted_attach(struct capos_process *process, struct capos_thread **thread)
{
    struct thread *spare = take_spare();
    if (!spare)
        return CAP_ERR_NO_MEMORY;
    unsigned ceiling = process->priority_ceiling;
    spare->due = NULL;
    spare->frame = NULL;
    __atomic_exchange_n(&spare->hosted.permit, CAPOS_AWAKE, __ATOMIC_ACQUIRE);
    int64_t id =
        capos_thread_attach(&spare->hosted.core, process,
                            ceiling < CAP_PRIORITY_DEFAULT ? ceiling : CAP_PRIORITY_DEFAULT);
    if (id < 0)
        keep_spare(spare);
    else
        *thread = &spare->hosted.core;
    return id;
}

void capos_hosted_detach(struct capos_thread *thread)
{
    capos_thread_detach(thread);
    keep_spare(thread_of(thread));
}

bool capos_hosted_is_asleep(const struct capos_thread *thread)
{
    return __atomic_load_n(&thread_of(thread)->hosted.permit, __ATOMIC_RELAXED) == CAPOS_ASLEEP;
}

void capos_port_dispatcher_enter(struct capos_thread *self, struct cap_syscall *call,
                                 uint64_t entry, uint64_t bits)
{
    (void)call;
    thread_of(self)->due = (capos_hosted_dispatcher *)(uintptr_t)entry;
    thread_of(self)->bits = bits;
}

bool capos_port_dispatcher_leave(struct capos_thread *self, struct cap_syscall *call,
                                 uint64_t frame)
{
    struct thread *thread = thread_of(self);
    (void)call;
    thread->returning = thread->frame && frame == (uintptr_t)thread->frame;
    return thread->returning;
}

static void trap(struct capos_thread *thread, struct cap_syscall *call)
{
    if (capos_thread_is_killed(thread))
        return;
    if (call->code == CAP_SYS_EXIT)
        capos_process_kill(thread->process);
    else if (call->code == CAP_SYS_THREAD_EXIT)
        capos_thread_kill(thread);
    else
        capos_syscall(thread, call);
    capos_hosted_irq_deliver();
}

static void run_dispatcher(struct thread *thread, struct cap_syscall *call)
{
    capos_hosted_dispatcher *dispatcher = thread->due;
    struct frame frame = {0};
    thread->due = NULL;
    thread->frame = &frame;
    dispatcher(&thread->hosted.core, thread->bits, (uintptr_t)&frame);
    thread->frame = NULL;

    call->code = frame.resumed ? frame.registers.code : CAP_ERR_INTERRUPTED;
    for (int i = CAP_MESSAGE_FIRST; call->code == 0 && i < CAP_SYSCALL_ARGUMENTS; i++)
        call->argument[i] = frame.registers.argument[i];
}

int64_t capos_hosted_syscall(struct capos_thread *thread, struct cap_syscall *call)
{
    struct thread *self = thread_of(thread);
    trap(thread, call);
    if (self->returning) {
        *self->frame = (struct frame){.resumed = true, .registers = *call};
        self->returning = false;
        self->frame = NULL;
        call->code = 0;
    } else {
        while (self->due && !capos_thread_is_killed(thread))
            run_dispatcher(self, call);
    }
    if (capos_thread_is_killed(thread))
        call->code = CAP_ERR_STALE_THREAD;
    return call->code;
}
