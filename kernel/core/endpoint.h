/* Endpoints: where a sender and a receiver meet, and the calls that wait for a reply. */
#ifndef CAPOS_CORE_ENDPOINT_H
#define CAPOS_CORE_ENDPOINT_H

#include "captable.h"
#include "list.h"
#include "lock.h"

/* At most one of the two queues has anybody in it. */
struct capos_endpoint {
    struct capos_object object;

    struct capos_lock lock;
    int refusal; /* 0, or the error that everybody gets from now on */
    struct capos_list senders;
    struct capos_list receivers;
};

/* capos_transfer.state
 *
 *   UNSENT  on no list
 *   QUEUED  in a queue of the endpoint, whose lock guards the transfer
 *   SERVED  a call that has been received: in its server's `callers`, under that thread's lock
 *   DONE    `result` and the message are final, and no other thread will touch it again
 */
enum capos_transfer_state {
    CAPOS_UNSENT,
    CAPOS_QUEUED,
    CAPOS_SERVED,
    CAPOS_DONE
};

/* One Send, Recv or Call. It is part of its thread. */
struct capos_transfer {
    struct capos_node node;
    struct capos_thread *thread;
    struct capos_endpoint *endpoint; /* it holds a reference */
    uint64_t deadline;
    uint32_t state; /* atomic */
    bool wants_reply;
    uint8_t loan; /* the priority that it lends its server */
    int result;
    struct capos_thread *server;
    uint64_t ticket;
    uint64_t badge;
    uint64_t words[CAP_MESSAGE_WORDS];
};

static inline struct capos_transfer *capos_transfer_of(struct capos_node *node)
{
    return CAPOS_CONTAINER(node, struct capos_transfer, node);
}

static inline enum capos_transfer_state capos_transfer_state(const struct capos_transfer *transfer)
{
    return __atomic_load_n(&transfer->state, __ATOMIC_ACQUIRE);
}

static inline void capos_transfer_set_state(struct capos_transfer *transfer,
                                            enum capos_transfer_state state)
{
    __atomic_store_n(&transfer->state, state, __ATOMIC_RELEASE);
}

static inline void capos_copy_words(uint64_t *to, const uint64_t *from)
{
    for (unsigned i = 0; i < CAP_MESSAGE_WORDS; i++)
        to[i] = from[i];
}

/* Each takes over the reference in `cap`, and leaves its results in `call`. */
void capos_endpoint_send(struct capos_thread *self, const struct capos_cap *cap,
                         struct cap_syscall *call, bool wants_reply);
void capos_endpoint_receive(struct capos_thread *self, const struct capos_cap *cap,
                            struct cap_syscall *call);

/* NotifReturn. */
void capos_endpoint_resume(struct capos_thread *self, struct cap_syscall *call);

/* Gives up the Call that the dispatcher interrupted, if there is one. */
void capos_endpoint_abandon(struct capos_thread *self);

#endif
