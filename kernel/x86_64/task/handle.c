#include "handle.h"

struct handle {
    struct capos_object object;
    struct process *process; /* null once it is buried */
    int status;
    struct capos_list waiters;
};

struct waiter {
    struct capos_node node;
    struct capos_thread *thread;
};

/* Guards all handles, and process->handle. The two point at each other without a reference, so
 * that a handle's page is free as soon as its last capability is released. */
static struct capos_lock lock;

static struct handle *handle_of(struct capos_object *object)
{
    return CAPOS_CONTAINER(object, struct handle, object);
}

static void destroy(struct capos_object *object)
{
    struct handle *handle = handle_of(object);
    capos_lock(&lock);
    if (handle->process)
        handle->process->handle = NULL;
    capos_unlock(&lock);
    pages_free(handle, sizeof *handle);
}

struct capos_object *handle_create(struct process *process)
{
    static const struct capos_object_kind kind = {.destroy = destroy};

    struct handle *handle = pages_allocate(sizeof *handle);
    if (!handle)
        return NULL;
    capos_object_init(&handle->object, &kind);
    handle->process = process;
    process->handle = handle;
    return &handle->object;
}

void handle_bury(struct process *process, size_t size)
{
    capos_lock(&lock);
    struct handle *handle = process->handle;
    int status = process->status;
    pages_free(process, size);
    if (handle) {
        handle->process = NULL;
        handle->status = status;
        for (struct capos_node *node = handle->waiters.first; node; node = node->next)
            capos_port_unblock(CAPOS_CONTAINER(node, struct waiter, node)->thread);
    }
    capos_unlock(&lock);
}

int64_t handle_wait(struct capos_request *request)
{
    struct handle *handle = handle_of(request->cap.object);
    struct waiter waiter = {.thread = request->self};
    uint64_t deadline = capos_thread_begin_wait(request->self, request->parameters.one.value);
    int error = 0;

    capos_lock(&lock);
    capos_list_append(&handle->waiters, &waiter.node);
    while (handle->process && !error) {
        capos_unlock(&lock);
        error = capos_thread_block(request->self, deadline);
        capos_lock(&lock);
    }
    capos_list_remove(&handle->waiters, &waiter.node);
    int result = handle->process ? error : handle->status;
    capos_unlock(&lock);
    return result;
}

int64_t handle_kill(struct capos_request *request)
{
    struct handle *handle = handle_of(request->cap.object);
    capos_lock(&lock);
    if (handle->process)
        process_end(handle->process, CAP_EXIT_KILLED);
    capos_unlock(&lock);
    return 0;
}
