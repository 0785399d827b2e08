#include "spawn.h"

#include "handle.h"
#include "scheduler.h"

#include "machine/bytes.h"
#include "machine/drill.h"

#define MOST_ARGUMENT_BYTES sizeof(((struct cap_start_page *)NULL)->arguments)

/* A child */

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

/* The first process */

static const char *check_image(const struct cap_boot_image *image, uint64_t size)
{
    if (size == 0)
        return "there is no boot image: pass one with -initrd";
    if (size < sizeof *image || memcmp(image->magic, CAP_BOOT_MAGIC, sizeof image->magic) != 0)
        return "not a boot image";
    if (image->version != CAP_BOOT_VERSION)
        return "the boot image is of another version";
    if (size != sizeof *image + image->arguments_size + image->program_size)
        return "the boot image is not of the size that its header gives";
    if (image->arguments_size > MOST_ARGUMENT_BYTES)
        return "the arguments are too long";
    if (image->thread_limit > CAP_MAX_THREAD_LIMIT)
        return "the thread limit is too high";
    if (image->priority_ceiling > CAP_PRIORITY_HIGHEST)
        return "the priority ceiling is too high";
    if (image->drill > CAP_DRILL_OVERFLOW_STACK || image->_reserved0)
        return "the boot image asks for something unknown";
    if (image->grant_count > CAP_MAX_GRANTS)
        return "the manifest is too long";
    for (const struct cap_boot_grant *line = image->grants;
         line < image->grants + image->grant_count; line++) {
        if (line->type < CAP_TYPE_PARK_SPACE || line->type > CAP_TYPE_SYSTEM_INFO ||
            line->_reserved0)
            return "the manifest grants something that is not an authority";
    }
    return NULL;
}

static void insist(int error, const char *part)
{
    if (error)
        report_end("refused %s: %s", part, cap_error_text(error));
}

static struct process *load_first(const struct cap_boot_image *image, const char *file)
{
    struct page_set *program = page_set_create(image->program_size);
    if (!program)
        insist(CAP_ERR_NO_MEMORY, "the program");
    for (uint64_t done = 0; done < program->size; done += PAGE)
        memcpy(page_set_at(program, done), file + done, smaller(PAGE, program->size - done));

    struct process *process;
    char reason[CAP_REASON_SIZE];
    int error =
        process_create(program, image->thread_limit, image->priority_ceiling, &process, reason);
    if (error == CAP_ERR_BAD_ELF)
        report_end("refused %s", reason);
    insist(error, "the program");
    capos_object_put(&program->object);
    process->first = true;
    return process;
}

void spawn_first(const void *image, uint64_t size)
{
    const struct cap_boot_image *header = image;
    const char *flaw = check_image(header, size);
    if (flaw)
        report_end("refused %s", flaw);

    const char *arguments = (const char *)(header + 1);
    struct process *process = load_first(header, arguments + header->arguments_size);
    memcpy(process->start_page->arguments, arguments, header->arguments_size);
    insist(process_accept_arguments(process, header->arguments_size), "the arguments");
    for (const struct cap_boot_grant *line = header->grants;
         line < header->grants + header->grant_count; line++) {
        int64_t id = capos_cap_create(&this_cpu()->core, &process->core.caps, line->type, NULL);
        insist(process_list(process, line->name, id, line->type), "the manifest");
    }

    struct thread *thread;
    insist(process_create_thread(process, &thread), "the first thread");
    if (header->drill)
        drill_run(header->drill, process);
    scheduler_start(thread);
}
