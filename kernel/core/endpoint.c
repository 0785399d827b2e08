#include "endpoint.h"

#include "method.h"
#include "notification.h"
#include "reply.h"

static struct capos_endpoint *endpoint_of(struct capos_object *object)
{
    return CAPOS_CONTAINER(object, struct capos_endpoint, object);
}

static unsigned priority_of(const struct capos_thread *thread)
{
    return __atomic_load_n(&thread->priority, __ATOMIC_RELAXED);
}

/* These need the endpoint's lock. */

static void conclude(struct capos_transfer *transfer, int result)
{
    transfer->result = result;
    capos_transfer_set_state(transfer, CAPOS_DONE);
}

static void enqueue(struct capos_list *queue, struct capos_transfer *transfer)
{
    capos_list_append(queue, &transfer->node);
    capos_transfer_set_state(transfer, CAPOS_QUEUED);
}

/* Takes the first in the queue whose thread has not been killed. */
static struct capos_transfer *dequeue(struct capos_list *queue)
{
    while (queue->first) {
        struct capos_transfer *transfer = capos_transfer_of(queue->first);
        capos_list_remove(queue, &transfer->node);
        if (!capos_thread_is_killed(transfer->thread))
            return transfer;
        conclude(transfer, CAP_ERR_INTERRUPTED);
    }
    return NULL;
}

static void deliver(struct capos_transfer *sender, struct capos_transfer *receiver)
{
    receiver->badge = sender->badge;
    receiver->ticket = 0;
    capos_copy_words(receiver->words, sender->words);
    if (sender->wants_reply)
        receiver->ticket = capos_reply_owe(receiver->thread, sender);
    else
        conclude(sender, 0);
    conclude(receiver, CAP_RECV_MESSAGE);
}

static void fail_all(struct capos_list *queue, int error)
{
    for (struct capos_transfer *transfer; (transfer = dequeue(queue));) {
        struct capos_thread *thread = transfer->thread;
        conclude(transfer, error);
        capos_port_unblock(thread);
    }
}

/* The sending side */

static void offer(struct capos_transfer *sender)
{
    struct capos_endpoint *endpoint = sender->endpoint;
    struct capos_thread *woken = NULL;
    sender->server = NULL;
    sender->loan = (uint8_t)priority_of(sender->thread);

    capos_lock(&endpoint->lock);
    struct capos_transfer *receiver = dequeue(&endpoint->receivers);
    if (receiver) {
        woken = receiver->thread;
        deliver(sender, receiver);
    } else if (endpoint->refusal || sender->deadline == 0) {
        conclude(sender, endpoint->refusal ? endpoint->refusal : CAP_ERR_TIMED_OUT);
    } else {
        enqueue(&endpoint->senders, sender);
    }
    capos_unlock(&endpoint->lock);

    if (woken)
        capos_port_unblock(woken);
}

/* Takes the transfer out of the queue, if it is still there. Returns its state. */
static enum capos_transfer_state withdraw(struct capos_transfer *sender)
{
    capos_lock(&sender->endpoint->lock);
    if (capos_transfer_state(sender) == CAPOS_QUEUED) {
        capos_list_remove(&sender->endpoint->senders, &sender->node);
        capos_transfer_set_state(sender, CAPOS_UNSENT);
    }
    capos_unlock(&sender->endpoint->lock);
    return capos_transfer_state(sender);
}

/* It is DONE afterwards: with `error`, unless the other side was quicker. */
static void give_up(struct capos_transfer *sender, int error)
{
    if (withdraw(sender) == CAPOS_UNSENT)
        conclude(sender, error);
    else
        capos_reply_end(sender, error);
}

/* Returns whether the thread goes to its dispatcher. The call is then UNSENT, or SERVED with no
 * loan, or DONE, and stays as it is for NotifReturn. */
static bool divert(struct capos_thread *self, struct capos_transfer *sender,
                   struct cap_syscall *call)
{
    if (!sender->wants_reply || !self->dispatcher || self->dispatching)
        return false;
    uint64_t bits = capos_notification_listen(self);
    if (!bits)
        return false;

    withdraw(sender);
    capos_reply_set_loan(sender, CAP_PRIORITY_LOWEST);
    self->dispatching = true;
    capos_port_dispatcher_enter(self, call, self->dispatcher, bits);
    return true;
}

static void await_outcome(struct capos_thread *self, struct capos_transfer *sender,
                          struct cap_syscall *call)
{
    while (capos_transfer_state(sender) != CAPOS_DONE) {
        if (divert(self, sender, call))
            return;
        int error = capos_thread_block(self, sender->deadline);
        if (error)
            give_up(sender, error);
    }
    call->code = sender->result;
    if (sender->wants_reply && sender->result == 0)
        capos_copy_words(&call->argument[CAP_MESSAGE_FIRST], sender->words);
    capos_object_put(&sender->endpoint->object);
}

static struct capos_transfer *begin_transfer(struct capos_thread *self, const struct capos_cap *cap,
                                             const struct cap_syscall *call)
{
    struct capos_transfer *transfer = &self->transfers[self->dispatching];
    transfer->thread = self;
    transfer->endpoint = endpoint_of(cap->object);
    transfer->deadline = capos_thread_begin_wait(self, call->argument[1]);
    capos_transfer_set_state(transfer, CAPOS_UNSENT);
    return transfer;
}

void capos_endpoint_send(struct capos_thread *self, const struct capos_cap *cap,
                         struct cap_syscall *call, bool wants_reply)
{
    struct capos_transfer *sender = begin_transfer(self, cap, call);
    sender->wants_reply = wants_reply;
    sender->badge = cap->badge;
    capos_copy_words(sender->words, &call->argument[CAP_MESSAGE_FIRST]);
    offer(sender);
    await_outcome(self, sender, call);
}

void capos_endpoint_resume(struct capos_thread *self, struct cap_syscall *call)
{
    if (!self->dispatching) {
        call->code = CAP_ERR_INVALID;
        return;
    }
    if (!capos_port_dispatcher_leave(self, call, call->argument[0])) {
        call->code = CAP_ERR_BAD_ADDRESS;
        return;
    }

    struct capos_transfer *sender = &self->transfers[0];
    self->dispatching = false;
    capos_thread_forget_interrupts(self);
    /* Under a stream of signals the thread never gets as far as the block that would see this. */
    if (sender->deadline != CAPOS_NEVER && capos_port_now() >= sender->deadline)
        give_up(sender, CAP_ERR_TIMED_OUT);
    else if (capos_transfer_state(sender) == CAPOS_UNSENT)
        offer(sender);
    else
        capos_reply_set_loan(sender, priority_of(self));
    await_outcome(self, sender, call);
}

void capos_endpoint_abandon(struct capos_thread *self)
{
    if (!self->dispatching)
        return;
    self->dispatching = false;
    give_up(&self->transfers[0], CAP_ERR_INTERRUPTED);
    capos_object_put(&self->transfers[0].endpoint->object);
}

/* The receiving side */

static bool conclude_notified(struct capos_transfer *receiver)
{
    uint64_t bits = capos_notification_listen(receiver->thread);
    if (bits) {
        receiver->badge = bits;
        receiver->ticket = 0;
        capos_copy_words(receiver->words, (const uint64_t[CAP_MESSAGE_WORDS]){0});
        conclude(receiver, CAP_RECV_NOTIFIED);
    }
    return bits != 0;
}

static void accept(struct capos_transfer *receiver)
{
    struct capos_endpoint *endpoint = receiver->endpoint;
    struct capos_thread *woken = NULL;

    capos_lock(&endpoint->lock);
    struct capos_transfer *sender = dequeue(&endpoint->senders);
    if (sender) {
        woken = sender->wants_reply ? NULL : sender->thread;
        deliver(sender, receiver);
    } else if (endpoint->refusal || receiver->deadline == 0) {
        conclude(receiver, endpoint->refusal ? CAP_ERR_CLOSED : CAP_ERR_TIMED_OUT);
    } else {
        enqueue(&endpoint->receivers, receiver);
    }
    capos_unlock(&endpoint->lock);

    if (woken)
        capos_port_unblock(woken);
}

/* A message may have come since the thread was unblocked. If so, the bits stay where they are. */
static void revalidate(struct capos_transfer *receiver, int error)
{
    struct capos_endpoint *endpoint = receiver->endpoint;
    capos_lock(&endpoint->lock);
    if (capos_transfer_state(receiver) == CAPOS_QUEUED && (conclude_notified(receiver) || error)) {
        capos_list_remove(&endpoint->receivers, &receiver->node);
        if (capos_transfer_state(receiver) != CAPOS_DONE)
            conclude(receiver, error);
    }
    capos_unlock(&endpoint->lock);
}

void capos_endpoint_receive(struct capos_thread *self, const struct capos_cap *cap,
                            struct cap_syscall *call)
{
    struct capos_transfer *receiver = begin_transfer(self, cap, call);
    if (!conclude_notified(receiver))
        accept(receiver);
    while (capos_transfer_state(receiver) != CAPOS_DONE) {
        int error = capos_thread_block(self, receiver->deadline);
        if (capos_transfer_state(receiver) != CAPOS_DONE)
            revalidate(receiver, error);
    }

    call->code = receiver->result;
    if (receiver->result >= 0) {
        call->argument[0] = receiver->badge;
        call->argument[CAP_MESSAGE_TICKET] = receiver->ticket;
        capos_copy_words(&call->argument[CAP_MESSAGE_FIRST], receiver->words);
    }
    capos_object_put(cap->object);
}

/* The object */

/* Rights never grow, so nobody can receive again. */
static void lost_receivers(struct capos_object *object)
{
    struct capos_endpoint *endpoint = endpoint_of(object);
    capos_lock(&endpoint->lock);
    endpoint->refusal = CAP_ERR_SERVER_GONE;
    fail_all(&endpoint->senders, CAP_ERR_SERVER_GONE);
    fail_all(&endpoint->receivers, CAP_ERR_CLOSED);
    capos_unlock(&endpoint->lock);
}

static void destroy(struct capos_object *object)
{
    capos_port_free(endpoint_of(object), sizeof(struct capos_endpoint));
}

static const struct capos_object_kind kind = {.lost_receivers = lost_receivers, .destroy = destroy};

static int64_t create(struct capos_request *request)
{
    struct capos_endpoint *endpoint = capos_port_allocate(sizeof *endpoint);
    if (!endpoint)
        return CAP_ERR_NO_MEMORY;
    capos_object_init(&endpoint->object, &kind);
    return capos_publish(request->self, CAP_TYPE_ENDPOINT, &endpoint->object);
}

const struct capos_method capos_endpoint_methods[] = {
    {CAP_FACTORY_ENDPOINT, CAP_TYPE_FACTORY, 0, 0, 0, create},
    {0},
};
