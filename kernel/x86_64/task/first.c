#include "first.h"

#include "inspect.h"
#include "process.h"
#include "schedule.h"
#include "scheduler.h"

#include "machine/bytes.h"
#include "machine/drill.h"

static const struct cap_boot_image *header;
static const char *arguments;
static struct page_set *program;

static size_t plan_size(const struct cap_boot_image *image)
{
    return image->flags & CAP_BOOT_SEEDED ? sizeof(struct cap_boot_schedule) : 0;
}

static const char *check_plan(const struct cap_boot_schedule *plan)
{
    if (cpu_count > 1)
        return "a seeded schedule needs a machine with one CPU";
    if (plan->count == 0 || plan->cpus == 0 || plan->cpus > MAX_CPUS ||
        (plan->flags & ~(uint32_t)(CAP_SCHEDULE_MARKED | CAP_SCHEDULE_SILENT)))
        return "the boot image's schedule makes no sense";
    return NULL;
}

static const char *check_image(const struct cap_boot_image *image, uint64_t size)
{
    if (size == 0)
        return "there is no boot image: pass one with -initrd";
    if (size < sizeof *image || memcmp(image->magic, CAP_BOOT_MAGIC, sizeof image->magic) != 0)
        return "not a boot image";
    if (image->version != CAP_BOOT_VERSION)
        return "the boot image is of another version";
    if (size != sizeof *image + plan_size(image) + image->arguments_size + image->program_size)
        return "the boot image is not of the size that its header gives";
    if (image->arguments_size > MOST_ARGUMENT_BYTES)
        return "the arguments are too long";
    if (image->thread_limit > CAP_MAX_THREAD_LIMIT)
        return "the thread limit is too high";
    if (image->priority_ceiling > CAP_PRIORITY_HIGHEST)
        return "the priority ceiling is too high";
    if (image->drill > CAP_DRILL_OVERFLOW_STACK ||
        (image->flags & ~(uint32_t)(CAP_BOOT_INSPECT | CAP_BOOT_SEEDED)))
        return "the boot image asks for something unknown";
    if (image->grant_count > CAP_MAX_GRANTS)
        return "the manifest is too long";
    for (const struct cap_boot_grant *line = image->grants;
         line < image->grants + image->grant_count; line++) {
        if (line->type < CAP_TYPE_PARK_SPACE || line->type > CAP_TYPE_SYSTEM_INFO ||
            line->_reserved0)
            return "the manifest grants something that is not an authority";
    }
    return plan_size(image) ? check_plan((const void *)(image + 1)) : NULL;
}

static void require(int error, const char *part)
{
    if (error)
        report_end("refused %s: %s", part, cap_error_text(error));
}

static void start(void)
{
    struct process *process;
    char reason[CAP_REASON_SIZE];
    int error =
        process_create(program, header->thread_limit, header->priority_ceiling, &process, reason);
    if (error == CAP_ERR_BAD_ELF)
        report_end("refused %s", reason);
    require(error, "the program");
    process->first = true;

    memcpy(process->start_page->arguments, arguments, header->arguments_size);
    require(process_accept_arguments(process, header->arguments_size), "the arguments");
    for (const struct cap_boot_grant *line = header->grants;
         line < header->grants + header->grant_count; line++) {
        int64_t id = capos_cap_create(&this_cpu()->core, &process->core.caps, line->type, NULL);
        require(process_list(process, line->name, id, line->type), "the manifest");
    }

    struct thread *thread;
    require(process_create_thread(process, &thread), "the first thread");
    if (header->drill)
        drill_run(header->drill, process);
    scheduler_start(thread);
}

void first_load(const void *image, uint64_t size)
{
    header = image;
    const char *flaw = check_image(header, size);
    if (flaw)
        report_end("refused %s", flaw);
    arguments = (const char *)(header + 1) + plan_size(header);

    program = page_set_create(header->program_size);
    if (!program)
        require(CAP_ERR_NO_MEMORY, "the program");
    program->is_boot_program = true;
    const char *file = arguments + header->arguments_size;
    for (uint64_t done = 0; done < program->size; done += PAGE)
        memcpy(page_set_at(program, done), file + done, smaller(PAGE, program->size - done));

    inspecting = header->flags & CAP_BOOT_INSPECT;
    if (plan_size(header))
        schedule_plan = (const void *)(header + 1);
    else
        start();
}

void first_start_again(void)
{
    if (!schedule_begin())
        report_end("exit 0");
    process_reset_ids();
    start();
}
