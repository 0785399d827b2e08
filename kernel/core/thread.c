#include "thread.h"

#include "method.h"
#include "notification.h"
#include "reply.h"

enum {
    LAST_GENERATION = UINT32_MAX >> CAPOS_THREAD_SLOT_BITS
};

/* Needs the process's lock. Slots are used in turn, which keeps an id from coming back soon. */
static uint32_t claim_slot(struct capos_process *process, struct capos_thread *thread)
{
    uint32_t index = process->next_slot;
    while (process->threads[index].thread)
        index = (index + 1) % process->thread_limit;
    process->next_slot = (index + 1) % process->thread_limit;
    process->thread_count++;

    struct capos_thread_slot *slot = &process->threads[index];
    slot->thread = thread;
    slot->generation = slot->generation % LAST_GENERATION + 1;
    thread->slot = index;
    return slot->generation << CAPOS_THREAD_SLOT_BITS | index;
}

int64_t capos_thread_attach(struct capos_thread *thread, struct capos_process *process,
                            unsigned priority)
{
    thread->process = process;
    thread->dispatcher = 0;
    capos_lock(&thread->lock);
    thread->last_ticket = 0;
    thread->own_priority = (uint8_t)priority;
    __atomic_store_n(&thread->priority, (uint8_t)priority, __ATOMIC_RELAXED);
    capos_unlock(&thread->lock);

    int64_t id = CAP_ERR_NO_THREADS;
    capos_lock(&process->lock);
    if (process->ending) {
        id = CAP_ERR_CLOSED;
    } else if (process->thread_count < process->thread_limit) {
        id = claim_slot(process, thread);
        __atomic_store_n(&thread->id, (uint32_t)id, __ATOMIC_RELAXED);
    }
    capos_unlock(&process->lock);
    return id;
}

bool capos_thread_detach(struct capos_thread *thread)
{
    struct capos_process *process = thread->process;
    capos_endpoint_abandon(thread);
    capos_reply_fail_all(thread);
    capos_notification_unbind(thread);

    /* An SQE that this thread left at the head is now anybody's to fail. */
    __atomic_store_n(&thread->id, 0, __ATOMIC_RELAXED);
    capos_ring_alert(&process->ring);

    capos_lock(&process->lock);
    process->threads[thread->slot].thread = NULL;
    bool last = --process->thread_count == 0;
    process->ending |= last;
    capos_unlock(&process->lock);
    return last;
}

/* Needs the process's lock. */
static struct capos_thread *find(struct capos_process *process, uint64_t id)
{
    uint64_t index = id % CAPOS_MAX_THREADS;
    struct capos_thread *thread =
        index < process->thread_limit ? process->threads[index].thread : NULL;
    bool live = thread && id != 0 && __atomic_load_n(&thread->id, __ATOMIC_RELAXED) == id;
    return live ? thread : NULL;
}

struct capos_thread *capos_thread_find(struct capos_process *process, uint64_t id)
{
    capos_lock(&process->lock);
    struct capos_thread *thread = find(process, id);
    capos_unlock(&process->lock);
    return thread;
}

int capos_thread_interrupt(struct capos_process *process, uint64_t id)
{
    capos_lock(&process->lock);
    struct capos_thread *thread = find(process, id);
    if (thread)
        __atomic_store_n(&thread->interrupted, true, __ATOMIC_RELAXED);
    capos_unlock(&process->lock);

    if (!thread)
        return CAP_ERR_STALE_THREAD;
    capos_port_unblock(thread);
    return 0;
}

void capos_thread_kill(struct capos_thread *thread)
{
    __atomic_store_n(&thread->id, 0, __ATOMIC_RELAXED);
    capos_port_kick(thread);
}

static bool is_alerted(const struct capos_thread *self)
{
    return capos_thread_is_killed(self) || __atomic_load_n(&self->interrupted, __ATOMIC_RELAXED);
}

__attribute__((noinline)) static enum capos_wakeup block_without_tokens(struct capos_thread *self,
                                                                        uint64_t deadline)
{
    struct capos_token_set set;
    capos_tokens_drop(self->cpu, &set);
    enum capos_wakeup wakeup = capos_port_block(self, deadline);
    capos_tokens_retake(self->cpu, &set);
    return wakeup;
}

int capos_thread_block(struct capos_thread *self, uint64_t deadline)
{
    if (deadline == 0)
        return CAP_ERR_TIMED_OUT;
    if (is_alerted(self))
        return CAP_ERR_INTERRUPTED;
    /* Release: whoever sees this also finds the thread in its queue. */
    __atomic_store_n(&self->blocked, true, __ATOMIC_RELEASE);
    enum capos_wakeup wakeup =
        self->cpu->held ? block_without_tokens(self, deadline) : capos_port_block(self, deadline);
    __atomic_store_n(&self->blocked, false, __ATOMIC_RELAXED);
    if (wakeup == CAPOS_SIGNALLED || is_alerted(self))
        return CAP_ERR_INTERRUPTED;
    return wakeup == CAPOS_DEADLINE ? CAP_ERR_TIMED_OUT : 0;
}

void capos_thread_yield(struct capos_thread *self, struct capos_thread *favourite)
{
    struct capos_token_set set;
    capos_tokens_drop(self->cpu, &set);
    capos_port_yield(self, favourite);
    capos_tokens_retake(self->cpu, &set);
}

static int64_t timer_now(struct capos_request *request)
{
    (void)request;
    return (int64_t)capos_port_now();
}

static int64_t timer_sleep(struct capos_request *request)
{
    uint64_t deadline = capos_thread_begin_wait(request->self, request->parameters.one.value);
    int error;
    do
        error = capos_thread_block(request->self, deadline);
    while (!error);
    return error == CAP_ERR_TIMED_OUT ? 0 : error;
}

static int64_t interrupt(struct capos_request *request)
{
    return capos_thread_interrupt(request->self->process, request->parameters.one.value);
}

static int64_t set_priority(struct capos_request *request)
{
    uint64_t priority = request->parameters.one.value;
    if (priority > CAP_PRIORITY_HIGHEST)
        return CAP_ERR_INVALID;
    if (priority > request->self->process->priority_ceiling)
        return CAP_ERR_RIGHTS;
    capos_reply_set_own_priority(request->self, (unsigned)priority);
    return 0;
}

static int64_t get_priority(struct capos_request *request)
{
    struct capos_process *process = request->self->process;
    capos_lock(&process->lock);
    struct capos_thread *thread = find(process, request->parameters.one.value);
    int64_t priority =
        thread ? __atomic_load_n(&thread->priority, __ATOMIC_RELAXED) : CAP_ERR_STALE_THREAD;
    capos_unlock(&process->lock);
    return priority;
}

static int64_t is_blocked(struct capos_request *request)
{
    struct capos_process *process = request->self->process;
    capos_lock(&process->lock);
    struct capos_thread *thread = find(process, request->parameters.one.value);
    int64_t blocked =
        thread ? __atomic_load_n(&thread->blocked, __ATOMIC_ACQUIRE) : CAP_ERR_STALE_THREAD;
    capos_unlock(&process->lock);
    return blocked;
}

/* This is also the way out for a dispatcher that does not return. */
static int64_t set_dispatcher(struct capos_request *request)
{
    if (request->parameters.one.value >= CAP_USER_END)
        return CAP_ERR_BAD_ADDRESS;
    capos_endpoint_abandon(request->self);
    request->self->dispatcher = request->parameters.one.value;
    return 0;
}

const struct capos_method capos_thread_methods[] = {
    {CAP_TIMER_NOW, CAP_TYPE_TIMER, 0, 0, 0, timer_now},
    {CAP_TIMER_SLEEP, CAP_TYPE_TIMER, CAPOS_BLOCKS, CAPOS_ONE_VALUE, 0, timer_sleep},
    {CAP_THREAD_INTERRUPT, CAP_TYPE_THREAD_CONTROL, 0, CAPOS_ONE_VALUE, 0, interrupt},
    {CAP_THREAD_SET_PRIORITY, CAP_TYPE_THREAD_CONTROL, CAPOS_OWNED, CAPOS_ONE_VALUE, 0,
     set_priority},
    {CAP_THREAD_GET_PRIORITY, CAP_TYPE_THREAD_CONTROL, 0, CAPOS_ONE_VALUE, 0, get_priority},
    {CAP_THREAD_IS_BLOCKED, CAP_TYPE_THREAD_CONTROL, 0, CAPOS_ONE_VALUE, 0, is_blocked},
    {CAP_THREAD_SET_DISPATCHER, CAP_TYPE_THREAD_CONTROL, CAPOS_OWNED, CAPOS_ONE_VALUE, 0,
     set_dispatcher},
    {0},
};
