#include "spawn.h"

#include "handle.h"
#include "scheduler.h"

#include "machine/bytes.h"

/* The loader works on a copy, which the parent cannot change under it. */
static int fetch_program(struct capos_thread *self, const struct cap_process_spawn *request,
                         struct page_set **program)
{
    if (!request->image) {
        *program = thread_of(self)->process->program;
        capos_object_get(&(*program)->object);
        return 0;
    }
    uint64_t size = request->image_size;
    if (request->image >= CAP_USER_END || size > CAP_USER_END - request->image)
        return CAP_ERR_BAD_ADDRESS;
    *program = page_set_create(size);
    if (!*program)
        return CAP_ERR_NO_MEMORY;

    int error = 0;
    for (uint64_t done = 0; !error && done < size; done += PAGE) {
        error = capos_copy_in(self, page_set_at(*program, done), request->image + done,
                              smaller(PAGE, size - done));
        scheduler_breathe();
    }
    if (error)
        capos_object_put(&(*program)->object);
    return error;
}

static int grant(struct capos_thread *self, uint64_t address, struct process *child)
{
    struct cap_grant line;
    int error = capos_copy_in(self, &line, address, sizeof line);
    if (error)
        return error;
    if (line.mode != CAP_GRANT_COPY && line.mode != CAP_GRANT_MINT)
        return CAP_ERR_INVALID;
    unsigned type = 0;
    int64_t id = capos_cap_copy(self->cpu, &self->process->caps, line.cap, &child->core.caps,
                                &line.derive, line.mode == CAP_GRANT_MINT, &type);
    return process_list(child, line.name, id, type);
}

static int endow(struct capos_thread *self, const struct cap_process_spawn *request,
                 struct process *child)
{
    int error = 0;
    if (request->arguments_size)
        error = capos_copy_in(self, child->start_page->arguments, request->arguments,
                              request->arguments_size);
    if (!error)
        error = process_accept_arguments(child, request->arguments_size);
    for (uint32_t i = 0; !error && i < request->grant_count; i++)
        error = grant(self, request->grants + i * sizeof(struct cap_grant), child);
    return error;
}

/* Nothing can fail once the handle is published, for a sibling may use it at once. */
static int64_t launch(struct capos_thread *self, struct process *child)
{
    struct thread *thread;
    int error = process_create_thread(child, &thread);
    if (error)
        return error;
    struct capos_object *handle = handle_create(child);
    int64_t id = handle ? capos_publish(self, CAP_TYPE_PROCESS, handle) : CAP_ERR_NO_MEMORY;
    if (id < 0)
        thread_discard(thread);
    else
        scheduler_start(thread);
    return id;
}

int64_t spawn_child(struct capos_thread *self, const struct cap_process_spawn *request)
{
    if ((!request->image && request->image_size) || request->grant_count > CAP_MAX_GRANTS ||
        request->arguments_size > MOST_ARGUMENT_BYTES ||
        request->priority_ceiling > CAP_PRIORITY_HIGHEST)
        return CAP_ERR_INVALID;
    if (request->priority_ceiling > self->process->priority_ceiling)
        return CAP_ERR_RIGHTS;

    struct page_set *program;
    int error = fetch_program(self, request, &program);
    if (error)
        return error;
    struct process *child;
    char reason[CAP_REASON_SIZE] = "";
    error =
        process_create(program, request->thread_limit, request->priority_ceiling, &child, reason);
    capos_object_put(&program->object);
    if (error == CAP_ERR_BAD_ELF && request->reason &&
        capos_copy_out(self, request->reason, reason, sizeof reason))
        return CAP_ERR_BAD_ADDRESS;
    if (error)
        return error;

    error = endow(self, request, child);
    int64_t result = error ? error : launch(self, child);
    if (result < 0)
        process_finish(child);
    return result;
}
