#include "reply.h"

#include "thread.h"

static void set_priority(struct capos_thread *server, uint8_t priority)
{
    if (priority != server->priority) {
        __atomic_store_n(&server->priority, priority, __ATOMIC_RELAXED);
        capos_port_set_priority(server, priority);
    }
}

/* Needs the server's lock. */
static void update_priority(struct capos_thread *server)
{
    uint8_t priority = server->own_priority;
    for (struct capos_node *node = server->callers.first; node; node = node->next) {
        if (capos_transfer_of(node)->loan > priority)
            priority = capos_transfer_of(node)->loan;
    }
    set_priority(server, priority);
}

/* Needs the server's lock. Returns the caller. */
static struct capos_thread *conclude(struct capos_transfer *call, int result)
{
    struct capos_thread *caller = call->thread;
    capos_list_remove(&call->server->callers, &call->node);
    update_priority(call->server);
    call->result = result;
    capos_transfer_set_state(call, CAPOS_DONE);
    return caller;
}

uint64_t capos_reply_owe(struct capos_thread *server, struct capos_transfer *call)
{
    capos_lock(&server->lock);
    uint64_t ticket = ++server->last_ticket;
    call->ticket = ticket;
    call->server = server;
    capos_list_append(&server->callers, &call->node);
    if (call->loan > server->priority)
        set_priority(server, call->loan);
    capos_transfer_set_state(call, CAPOS_SERVED);
    capos_unlock(&server->lock);
    return ticket;
}

void capos_reply(struct capos_thread *self, uint64_t ticket, const uint64_t *words)
{
    struct capos_thread *caller = NULL;

    capos_lock(&self->lock);
    for (struct capos_node *node = self->callers.first; node; node = node->next) {
        struct capos_transfer *call = capos_transfer_of(node);
        if (call->ticket == ticket) {
            capos_copy_words(call->words, words);
            caller = conclude(call, 0);
            break;
        }
    }
    capos_unlock(&self->lock);

    if (caller)
        capos_port_unblock(caller);
}

void capos_reply_fail_all(struct capos_thread *self)
{
    capos_lock(&self->lock);
    while (self->callers.first)
        capos_port_unblock(conclude(capos_transfer_of(self->callers.first), CAP_ERR_SERVER_GONE));
    capos_unlock(&self->lock);
}

/* The server may have exited, but its memory is still a thread's, and then the call is DONE. */
static bool lock_server(struct capos_transfer *call)
{
    if (!call->server)
        return false;
    capos_lock(&call->server->lock);
    if (capos_transfer_state(call) == CAPOS_SERVED)
        return true;
    capos_unlock(&call->server->lock);
    return false;
}

void capos_reply_set_loan(struct capos_transfer *call, unsigned priority)
{
    if (lock_server(call)) {
        call->loan = (uint8_t)priority;
        update_priority(call->server);
        capos_unlock(&call->server->lock);
    }
}

void capos_reply_end(struct capos_transfer *call, int error)
{
    if (lock_server(call)) {
        conclude(call, error);
        capos_unlock(&call->server->lock);
    }
}

void capos_reply_set_own_priority(struct capos_thread *self, unsigned priority)
{
    capos_lock(&self->lock);
    self->own_priority = (uint8_t)priority;
    update_priority(self);
    capos_unlock(&self->lock);
}
