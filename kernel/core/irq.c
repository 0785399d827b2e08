#include "irq.h"

#include "method.h"
#include "notification.h"

/* A handler is armed if it has a notification and has acknowledged the last interrupt.
 *
 * A level-triggered line is unmasked only while some handler is armed, so a device that keeps
 * asserting costs one interrupt for each acknowledgement, and a handler that never acknowledges
 * holds up no other. An edge does not come again, so a handler that is not armed remembers it.
 *
 * But a device that asserts also keeps the line's other drivers busy, and one of higher priority
 * would never let its own driver run. So those who keep passing a handler by must yield. */
struct handler {
    struct capos_object object;
    struct capos_node node;
    unsigned line;

    /* Guarded by the line's lock. */
    bool active; /* it is on the line's list */
    bool acknowledged;
    bool missed;
    struct capos_notification *notification; /* it holds a reference */
};

struct line {
    struct capos_lock lock;
    bool level_triggered;
    bool unmasked;
    unsigned overruns; /* level interrupts in a row that found some handler yet to acknowledge */
    struct capos_list handlers;
};

static struct line lines[CAPOS_IRQ_LINES];

static struct handler *handler_of(struct capos_object *object)
{
    return CAPOS_CONTAINER(object, struct handler, object);
}

static struct handler *handler_at(struct capos_node *node)
{
    return CAPOS_CONTAINER(node, struct handler, node);
}

static bool is_armed(const struct handler *handler)
{
    return handler->acknowledged && handler->notification;
}

static void fire(struct handler *handler)
{
    handler->acknowledged = false;
    handler->missed = false;
    capos_notification_signal(handler->notification, UINT64_C(1) << handler->line % 64);
}

/* Acts on any change to the line's handlers, and unlocks it. */
static void settle(unsigned number)
{
    struct line *line = &lines[number];
    bool wanted = false;
    for (struct capos_node *node = line->handlers.first; node; node = node->next) {
        struct handler *handler = handler_at(node);
        if (handler->missed && is_armed(handler))
            fire(handler);
        wanted |= is_armed(handler) || !line->level_triggered;
    }
    if (wanted != line->unmasked)
        capos_port_irq_mask(number, !wanted);
    line->unmasked = wanted;
    capos_unlock(&line->lock);
}

void capos_irq_dispatch(unsigned number)
{
    struct line *line = &lines[number];
    bool overrun = false;
    capos_lock(&line->lock);
    for (struct capos_node *node = line->handlers.first; node; node = node->next) {
        struct handler *handler = handler_at(node);
        if (is_armed(handler))
            fire(handler);
        else if (handler->notification && line->level_triggered)
            overrun = true;
        else if (handler->notification)
            handler->missed = true;
    }
    line->overruns = overrun ? line->overruns + 1 : 0;
    settle(number);
}

/* Takes over the reference, and fails only if the handler's last capability has gone. */
static int set_notification(struct handler *handler, struct capos_notification *notification)
{
    capos_lock(&lines[handler->line].lock);
    bool active = handler->active;
    struct capos_notification *spare = notification;
    if (active) {
        spare = handler->notification;
        handler->notification = notification;
        handler->missed &= notification != NULL;
    }
    settle(handler->line);

    if (spare)
        capos_object_put(&spare->object);
    return active ? 0 : CAP_ERR_STALE_CAP;
}

static void close_handler(struct capos_object *object)
{
    struct handler *handler = handler_of(object);
    capos_lock(&lines[handler->line].lock);
    capos_list_remove(&lines[handler->line].handlers, &handler->node);
    handler->active = false;
    settle(handler->line);
}

static void destroy(struct capos_object *object)
{
    struct handler *handler = handler_of(object);
    if (handler->notification)
        capos_object_put(&handler->notification->object);
    capos_port_free(handler, sizeof *handler);
}

static const struct capos_object_kind kind = {.closed = close_handler, .destroy = destroy};

static int join_line(struct handler *handler, bool level_triggered)
{
    struct line *line = &lines[handler->line];
    int error = 0;

    capos_lock(&line->lock);
    if (line->handlers.first && line->level_triggered != level_triggered)
        error = CAP_ERR_BUSY;
    else if (!line->handlers.first && !capos_port_irq_configure(handler->line, level_triggered))
        error = CAP_ERR_NOT_FOUND;
    if (!error) {
        line->level_triggered = level_triggered;
        handler->active = true;
        capos_list_append(&line->handlers, &handler->node);
    }
    settle(handler->line);
    return error;
}

static int64_t get(struct capos_request *request)
{
    struct cap_irq_get wanted;
    __builtin_memcpy(&wanted, &request->parameters, sizeof wanted);
    if (wanted.trigger > CAP_IRQ_LEVEL)
        return CAP_ERR_INVALID;
    if (wanted.line >= CAPOS_IRQ_LINES)
        return CAP_ERR_NOT_FOUND;

    struct handler *handler = capos_port_allocate(sizeof *handler);
    if (!handler)
        return CAP_ERR_NO_MEMORY;
    capos_object_init(&handler->object, &kind);
    handler->line = wanted.line;
    handler->acknowledged = true;

    int error = join_line(handler, wanted.trigger == CAP_IRQ_LEVEL);
    if (error) {
        capos_object_put(&handler->object);
        return error;
    }
    return capos_publish(request->self, CAP_TYPE_IRQ_HANDLER, &handler->object);
}

static int64_t acknowledge(struct capos_request *request)
{
    struct handler *handler = handler_of(request->cap.object);
    struct line *line = &lines[handler->line];
    capos_lock(&line->lock);
    /* Before the line is unmasked, or its next interrupt would bring this thread straight back. */
    if (line->overruns >= CAPOS_IRQ_OVERRUNS) {
        line->overruns = 0;
        capos_unlock(&line->lock);
        capos_thread_yield(request->self, NULL);
        capos_lock(&line->lock);
    }
    handler->acknowledged = true;
    settle(handler->line);
    return 0;
}

static int64_t bind(struct capos_request *request)
{
    struct capos_cap cap;
    int error = capos_resolve(request->self, request->parameters.one.value, CAP_TYPE_NOTIFICATION,
                              CAP_RIGHT_SEND, &cap);
    if (error)
        return error;
    return set_notification(handler_of(request->cap.object), capos_notification_of(cap.object));
}

static int64_t clear(struct capos_request *request)
{
    return set_notification(handler_of(request->cap.object), NULL);
}

const struct capos_method capos_irq_methods[] = {
    {CAP_IRQ_HANDLER_ACK, CAP_TYPE_IRQ_HANDLER, 0, 0, 0, acknowledge},
    {CAP_IRQ_CONTROL_GET, CAP_TYPE_IRQ_CONTROL, 0, sizeof(struct cap_irq_get), 0, get},
    {CAP_IRQ_HANDLER_SET_NOTIFICATION, CAP_TYPE_IRQ_HANDLER, 0, CAPOS_ONE_VALUE, 0, bind},
    {CAP_IRQ_HANDLER_CLEAR, CAP_TYPE_IRQ_HANDLER, 0, 0, 0, clear},
    {0},
};
