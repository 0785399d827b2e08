#include "notification.h"

#include "method.h"

/* Needs the lock. Returns who should come and take the bits, if anybody. */
static struct capos_thread *choose_taker(struct capos_notification *notification)
{
    if (notification->waiter)
        return notification->waiter;
    if (!notification->listening)
        return NULL;
    notification->listening = false;
    return notification->bound;
}

static uint64_t take(struct capos_notification *notification)
{
    uint64_t bits = notification->bits;
    notification->bits = 0;
    return bits;
}

static void unlock_and_unblock(struct capos_notification *notification, struct capos_thread *thread)
{
    capos_unlock(&notification->lock);
    if (thread)
        capos_port_unblock(thread);
}

/* A bound thread is in an endpoint's queue, whose lock comes before this one. So the signal leaves
 * it there: the thread takes both locks in order, and sees whether it is still waiting. */
void capos_notification_signal(struct capos_notification *notification, uint64_t bits)
{
    capos_lock(&notification->lock);
    if (!notification->closed)
        notification->bits |= bits;
    unlock_and_unblock(notification, notification->bits ? choose_taker(notification) : NULL);
}

uint64_t capos_notification_poll(struct capos_notification *notification)
{
    capos_lock(&notification->lock);
    uint64_t bits = take(notification);
    capos_unlock(&notification->lock);
    return bits;
}

int capos_notification_wait(struct capos_thread *self, struct capos_notification *notification,
                            uint64_t timeout, uint64_t *bits)
{
    uint64_t deadline = capos_thread_begin_wait(self, timeout);
    int error = 0;

    capos_lock(&notification->lock);
    if (notification->waiter) {
        capos_unlock(&notification->lock);
        return CAP_ERR_BUSY;
    }
    while (!notification->bits && !notification->closed && !error) {
        if (timeout == 0) {
            error = CAP_ERR_TIMED_OUT;
            break;
        }
        notification->waiter = self;
        capos_unlock(&notification->lock);
        error = capos_thread_block(self, deadline);
        capos_lock(&notification->lock);
    }
    notification->waiter = NULL;

    /* The bits that came for a thread that will never see them are the bound thread's. */
    if (capos_thread_is_killed(self)) {
        unlock_and_unblock(notification, notification->bits ? choose_taker(notification) : NULL);
        return CAP_ERR_INTERRUPTED;
    }
    *bits = take(notification);
    if (*bits || notification->closed)
        error = 0;
    capos_unlock(&notification->lock);
    return error;
}

uint64_t capos_notification_listen(struct capos_thread *self)
{
    struct capos_notification *notification = self->bound;
    if (!notification || capos_thread_is_killed(self))
        return 0;

    capos_lock(&notification->lock);
    uint64_t bits = notification->waiter ? 0 : take(notification);
    notification->listening = !bits && notification->bound == self;
    capos_unlock(&notification->lock);
    return bits;
}

void capos_notification_unbind(struct capos_thread *self)
{
    struct capos_notification *notification = self->bound;
    if (!notification)
        return;
    capos_lock(&notification->lock);
    notification->bound = NULL;
    notification->listening = false;
    capos_unlock(&notification->lock);
    self->bound = NULL;
    capos_object_put(&notification->object);
}

/* The bound thread keeps its reference until it next binds, unbinds or exits, but finds no bits. */
static void close_notification(struct capos_object *object)
{
    struct capos_notification *notification = capos_notification_of(object);
    capos_lock(&notification->lock);
    notification->closed = true;
    notification->bits = 0;
    notification->bound = NULL;
    notification->listening = false;
    unlock_and_unblock(notification, notification->waiter);
}

static void destroy(struct capos_object *object)
{
    capos_port_free(capos_notification_of(object), sizeof(struct capos_notification));
}

static const struct capos_object_kind kind = {.closed = close_notification, .destroy = destroy};

static int64_t create(struct capos_request *request)
{
    struct capos_notification *notification = capos_port_allocate(sizeof *notification);
    if (!notification)
        return CAP_ERR_NO_MEMORY;
    capos_object_init(&notification->object, &kind);
    return capos_publish(request->self, CAP_TYPE_NOTIFICATION, &notification->object);
}

static bool is_bound(struct capos_thread *self)
{
    if (!self->bound)
        return false;
    capos_lock(&self->bound->lock);
    bool bound = self->bound->bound == self;
    capos_unlock(&self->bound->lock);
    return bound;
}

static int64_t bind(struct capos_request *request)
{
    struct capos_thread *self = request->self;
    struct capos_cap cap;
    int error = capos_resolve(self, request->parameters.one.value, CAP_TYPE_NOTIFICATION,
                              CAP_RIGHT_RECV, &cap);
    if (error)
        return error;

    struct capos_notification *notification = capos_notification_of(cap.object);
    error = CAP_ERR_BUSY;
    if (!is_bound(self)) {
        capos_notification_unbind(self);
        capos_lock(&notification->lock);
        if (notification->closed) {
            error = CAP_ERR_STALE_CAP;
        } else if (!notification->bound) {
            notification->bound = self;
            self->bound = notification;
            error = 0;
        }
        capos_unlock(&notification->lock);
    }
    if (error)
        capos_object_put(cap.object);
    return error;
}

static int64_t unbind(struct capos_request *request)
{
    bool was_bound = is_bound(request->self);
    capos_notification_unbind(request->self);
    return was_bound ? 0 : CAP_ERR_NOT_FOUND;
}

const struct capos_method capos_notification_methods[] = {
    {CAP_FACTORY_NOTIFICATION, CAP_TYPE_FACTORY, 0, 0, 0, create},
    {CAP_THREAD_BIND_NOTIFICATION, CAP_TYPE_THREAD_CONTROL, CAPOS_OWNED, CAPOS_ONE_VALUE, 0, bind},
    {CAP_THREAD_UNBIND_NOTIFICATION, CAP_TYPE_THREAD_CONTROL, CAPOS_OWNED, 0, 0, unbind},
    {0},
};
