/* A word of pending bits that any number of senders set and one receiver takes. */
#ifndef CAPOS_CORE_NOTIFICATION_H
#define CAPOS_CORE_NOTIFICATION_H

#include "list.h"
#include "lock.h"
#include "object.h"

/* A signal only sets bits and unblocks. The woken thread takes them itself, under the lock, so a
 * bit that it no longer wants stays for the next taker. */
struct capos_notification {
    struct capos_object object;

    struct capos_lock lock;
    bool closed;
    bool listening; /* the bound thread found no bits, and wants to be unblocked by the next */
    uint64_t bits;
    struct capos_thread *waiter; /* in Wait */
    struct capos_thread *bound;
};

static inline struct capos_notification *capos_notification_of(struct capos_object *object)
{
    return CAPOS_CONTAINER(object, struct capos_notification, object);
}

void capos_notification_signal(struct capos_notification *notification, uint64_t bits);
uint64_t capos_notification_poll(struct capos_notification *notification);

/* Returns 0 or an error. With 0, *bits is zero only if the last capability has been deleted. */
int capos_notification_wait(struct capos_thread *self, struct capos_notification *notification,
                            uint64_t timeout, uint64_t *bits);

/* Takes the bits of the thread's bound notification. If there are none, the next signal unblocks
 * the thread. */
uint64_t capos_notification_listen(struct capos_thread *self);

void capos_notification_unbind(struct capos_thread *self);

#endif
