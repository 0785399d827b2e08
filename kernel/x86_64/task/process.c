#include "process.h"

#include "handle.h"
#include "inspect.h"
#include "schedule.h"

#include "machine/bytes.h"
#include "machine/entry.h"

#define STACK_GUARD_SIZE (256 * PAGE)
#define BASIC_REGIONS 4096
#define STATUS_ABORTED 134

static uint64_t last_pid; /* atomic */

void process_reset_ids(void)
{
    __atomic_store_n(&last_pid, 0, __ATOMIC_RELAXED);
}

/* A thread's stack and its guard are two. */
static size_t region_limit(uint32_t thread_limit)
{
    return BASIC_REGIONS + 2 * (size_t)thread_limit;
}

static size_t storage_size(uint32_t thread_limit)
{
    return sizeof(struct process) + thread_limit * sizeof(struct capos_thread_slot) +
           region_limit(thread_limit) * sizeof(struct region);
}

static struct process *allocate(uint32_t thread_limit, uint32_t priority_ceiling)
{
    uint32_t cq_entries = capos_ring_cq_entries(thread_limit, CAP_DEFAULT_SQ_ENTRIES);
    size_t ring_size = CAP_RING_BYTES(CAP_DEFAULT_SQ_ENTRIES, cq_entries);
    struct process *process = pages_allocate(storage_size(thread_limit));
    struct cap_ring *ring = process ? pages_allocate(ring_size) : NULL;
    if (!ring) {
        if (process)
            pages_free(process, storage_size(thread_limit));
        return NULL;
    }

    struct capos_process_setup setup = {
        .ring = ring,
        .sq_entries = CAP_DEFAULT_SQ_ENTRIES,
        .cq_entries = cq_entries,
        .caps = process->caps,
        .cap_limit = PROCESS_CAPS,
        .threads = process->threads,
        .thread_limit = thread_limit,
        .priority_ceiling = priority_ceiling,
    };
    capos_process_init(&process->core, &setup);
    process->space.regions.limit = region_limit(thread_limit);
    process->space.regions.storage = (struct region *)&process->threads[thread_limit];
    process->ring = ring;
    process->ring_size = ring_size;
    process->pid = __atomic_add_fetch(&last_pid, 1, __ATOMIC_RELAXED);
    process->status = PROCESS_RUNNING;
    return process;
}

static int map_fixed_parts(struct process *process)
{
    static const struct cap_vm_map stack[] = {
        {.address = CAP_STACK_END - CAP_STACK_SIZE - STACK_GUARD_SIZE, .size = STACK_GUARD_SIZE},
        {.address = CAP_STACK_END - CAP_STACK_SIZE,
         .size = CAP_STACK_SIZE,
         .protection = CAP_PROT_READ | CAP_PROT_WRITE},
    };
    struct space *space = &process->space;
    for (size_t i = 0; i < COUNT_OF(stack); i++) {
        if (space_map(space, &stack[i], NULL) < 0)
            return CAP_ERR_NO_MEMORY;
    }

    process->start_page = pages_allocate(PAGE);
    if (!process->start_page)
        return CAP_ERR_NO_MEMORY;
    process->start_page->thread_limit = process->core.thread_limit;
    process->start_page->cpus = schedule_plan ? schedule_plan->cpus : cpu_count;
    int error = space_share(space, START_PAGE_ADDRESS, process->start_page, PAGE, CAP_PROT_READ);
    return error ? error
                 : space_share(space, RING_ADDRESS, process->ring, process->ring_size,
                               CAP_PROT_READ | CAP_PROT_WRITE);
}

int process_create(struct page_set *program, uint32_t thread_limit, uint32_t priority_ceiling,
                   struct process **made, char reason[CAP_REASON_SIZE])
{
    if (thread_limit > CAP_MAX_THREAD_LIMIT || priority_ceiling > CAP_PRIORITY_HIGHEST)
        return CAP_ERR_INVALID;
    struct process *process =
        allocate(thread_limit ? thread_limit : CAP_DEFAULT_THREAD_LIMIT, priority_ceiling);
    if (!process)
        return CAP_ERR_NO_MEMORY;
    process->program = program;
    capos_object_get(&program->object);

    int error = space_init(&process->space, &process->core);
    if (!error)
        error = elf_load(program, &process->space, &process->start, reason);
    if (!error)
        error = map_fixed_parts(process);
    if (error)
        process_finish(process);
    else
        *made = process;
    return error;
}

int process_accept_arguments(struct process *process, uint32_t size)
{
    if (size && process->start_page->arguments[size - 1])
        return CAP_ERR_INVALID;
    process->start_page->arguments_size = size;
    return 0;
}

int process_list(struct process *process, const char name[CAP_NAME_SIZE], int64_t id, unsigned type)
{
    if (id < 0)
        return (int)id;
    struct cap_listed *listed = &process->start_page->caps[process->start_page->cap_count++];
    listed->id = (uint32_t)id;
    listed->type = type;
    for (size_t i = 0; i < CAP_NAME_SIZE; i++) {
        listed->name[i] = name[i];
        if (!name[i])
            return 0;
    }
    return CAP_ERR_INVALID;
}

int process_create_thread(struct process *process, struct thread **made)
{
    struct cap_thread_create request = {
        .entry = process->start.entry,
        .tls = process->start.fs_base,
        .stack = CAP_STACK_END,
        .argument = RING_ADDRESS,
    };
    unsigned priority = (unsigned)smaller(CAP_PRIORITY_DEFAULT, process->core.priority_ceiling);
    int64_t id = thread_create(process, &request, priority, made);
    if (id < 0)
        return (int)id;
    process->start_page->thread_id = (uint32_t)id;
    thread_registers(*made)->call.argument[1] = process->pid;
    thread_registers(*made)->call.argument[2] = START_PAGE_ADDRESS;
    return 0;
}

static bool claim_status(struct process *process, int status)
{
    int running = PROCESS_RUNNING;
    return __atomic_compare_exchange_n(&process->status, &running, status, false, __ATOMIC_RELAXED,
                                       __ATOMIC_RELAXED);
}

bool process_end(struct process *process, int status)
{
    bool first = claim_status(process, status);
    capos_process_kill(&process->core);
    return first;
}

__attribute__((noinline)) void process_exit(struct thread *self, uint8_t status)
{
    struct process *process = self->process;
    bool failed = status == STATUS_ABORTED || (status != 0 && schedule_plan);
    if (process->first && inspecting && failed && claim_status(process, status))
        inspect_and_end(self, "exit %u", status);
    process_end(process, status);
}

/* The status line has the first process's fault. */
void process_fault(struct thread *self, const char *message)
{
    struct process *process = self->process;
    if (process->first && claim_status(process, CAP_EXIT_FAULT))
        inspect_and_end(self, "fault %s", message);
    if (process_end(process, CAP_EXIT_FAULT) && !schedule_is_silent())
        report("process %lu killed: %s", process->pid, message);
}

void process_finish(struct process *process)
{
    claim_status(process, 0);
    if (process->first && (process->status != 0 || !schedule_plan))
        report_end("exit %u", (unsigned)process->status);
    /* The next schedule starts on an empty machine. */
    for (struct thread *other = NULL; process->first && (other = thread_after(other));)
        process_end(other->process, CAP_EXIT_KILLED);

    capos_process_destroy(&this_cpu()->core, &process->core);
    space_destroy(&process->space);
    capos_object_put(&process->program->object);
    if (process->start_page)
        pages_free(process->start_page, PAGE);
    pages_free(process->ring, process->ring_size);
    handle_bury(process, storage_size(process->core.thread_limit));
}
