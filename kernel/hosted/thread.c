/* Blocking, unblocking and waiting for other threads, over the host's scheduler. */
#include "thread.h"

#include "core/process.h"
#include "host.h"

enum {
    SPINS = 128,    /* before a waiter takes the other thread for preempted */
    STRIDE = 16,    /* a token's waiter relaxes this often between two looks */
    YIELD_CYCLE = 8 /* the later yields of each cycle are short sleeps */
};

void capos_port_relax(unsigned round)
{
    if (round >= SPINS && round % STRIDE == 0)
        capos_host_give_way((round - SPINS) / STRIDE);
    else
        capos_host_pause();
}

enum capos_wakeup capos_port_block(struct capos_thread *self, uint64_t deadline)
{
    struct capos_hosted_thread *thread = capos_hosted_thread_of(self);
    if (__atomic_fetch_sub(&thread->permit, 1, __ATOMIC_ACQUIRE) == CAPOS_PERMIT)
        return CAPOS_UNBLOCKED;
    enum capos_wakeup wakeup = capos_host_wait(
        (const uint32_t *)&thread->permit, (uint32_t)CAPOS_ASLEEP, deadline, thread->interruptible);
    __atomic_exchange_n(&thread->permit, CAPOS_AWAKE, __ATOMIC_ACQUIRE);
    thread->signalled |= wakeup == CAPOS_SIGNALLED;
    return wakeup;
}

void capos_port_unblock(struct capos_thread *thread)
{
    int32_t *permit = &capos_hosted_thread_of(thread)->permit;
    if (__atomic_exchange_n(permit, CAPOS_PERMIT, __ATOMIC_RELEASE) == CAPOS_ASLEEP)
        capos_host_wake((const uint32_t *)permit);
}

/* A thread in user mode finds out at its next system call. */
void capos_port_kick(struct capos_thread *thread)
{
    capos_port_unblock(thread);
}

/* The core keeps the priorities and their loans, but they do not bind the host. */
void capos_port_set_priority(struct capos_thread *thread, unsigned priority)
{
    (void)thread;
    (void)priority;
}

/* The favourite owns the SQE at the head, and most often is about to take it on another CPU. */
static bool head_moves(const struct capos_thread *self)
{
    const uint32_t *head = &self->process->ring.shared->sq_head;
    uint32_t before = __atomic_load_n(head, __ATOMIC_RELAXED);
    if (before == __atomic_load_n(&self->process->ring.shared->sq_tail, __ATOMIC_RELAXED))
        return true;
    for (unsigned i = 0; i < STRIDE; i++) {
        capos_host_pause();
        if (__atomic_load_n(head, __ATOMIC_RELAXED) != before)
            return true;
    }
    return false;
}

void capos_port_yield(struct capos_thread *self, struct capos_thread *favourite)
{
    if (!favourite || !head_moves(self))
        capos_host_give_way(capos_hosted_thread_of(self)->yields++ % YIELD_CYCLE);
}
