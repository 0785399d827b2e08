/* The portable part of a thread. A port embeds it in its own. */
#ifndef CAPOS_CORE_THREAD_H
#define CAPOS_CORE_THREAD_H

#include "endpoint.h"
#include "park.h"

/* A blocked thread ends its own wait. A deadline, an interrupt or a kill only unblocks it; it then
 * locks the queue that it is in, and sees whether a waker was quicker.
 *
 * It must be all zero before its first use, and must not be cleared between uses. */
struct capos_thread {
    struct capos_cpu *cpu; /* the port keeps this pointing at the CPU that runs it */
    struct capos_process *process;
    uint32_t id; /* atomic: a slot of the process and its generation, or 0 once killed */
    uint32_t slot;
    bool interrupted; /* atomic */
    bool blocked;     /* atomic: it is in capos_port_block */
    struct capos_park_waiter park;

    /* Only the thread itself uses these. */
    struct capos_notification *bound; /* it holds a reference */
    uint64_t dispatcher;
    bool dispatching;                   /* transfers[0] is the Call that was interrupted */
    struct capos_transfer transfers[2]; /* indexed by `dispatching` */

    struct capos_lock lock;
    struct capos_list callers;
    uint64_t last_ticket;
    uint8_t own_priority;
    uint8_t priority; /* atomic: the highest of its own and its callers' loans */
};

/* Returns its id, or an error. The port starts it afterwards, at thread->priority. */
int64_t capos_thread_attach(struct capos_thread *thread, struct capos_process *process,
                            unsigned priority);

/* For a thread that is not in any wait: itself as it exits, or one that never started. Returns
 * whether it was the last of its process, which then can get no more. */
bool capos_thread_detach(struct capos_thread *thread);

/* The live thread with this id, or null. It may exit at any time. */
struct capos_thread *capos_thread_find(struct capos_process *process, uint64_t id);

/* Ends the wait that the thread is in, if any. Returns 0 or an error. */
int capos_thread_interrupt(struct capos_process *process, uint64_t id);

/* Makes its wait stale and ends it. The port then has the thread detach. */
void capos_thread_kill(struct capos_thread *thread);

static inline bool capos_thread_is_killed(const struct capos_thread *thread)
{
    return __atomic_load_n(&thread->id, __ATOMIC_RELAXED) == 0;
}

static inline uint64_t capos_deadline_in(uint64_t timeout)
{
    uint64_t deadline;
    if (timeout == CAP_FOREVER || __builtin_add_overflow(capos_port_now(), timeout, &deadline))
        return CAPOS_NEVER;
    return deadline;
}

/* Before anybody can see that the thread waits. */
static inline void capos_thread_forget_interrupts(struct capos_thread *self)
{
    __atomic_store_n(&self->interrupted, false, __ATOMIC_RELAXED);
}

/* Starts a wait, and returns its deadline. */
static inline uint64_t capos_thread_begin_wait(struct capos_thread *self, uint64_t timeout)
{
    capos_thread_forget_interrupts(self);
    return timeout == 0 ? 0 : capos_deadline_in(timeout);
}

/* Gives up the CPU's tokens, sleeps and takes them again. Returns 0 if the caller should look again
 * at what it waits for, CAP_ERR_TIMED_OUT, or CAP_ERR_INTERRUPTED, which a kill also causes. */
int capos_thread_block(struct capos_thread *self, uint64_t deadline);

/* The same around capos_port_yield. */
void capos_thread_yield(struct capos_thread *self, struct capos_thread *favourite);

#endif
