#include "inspect.h"

#include "process.h"

#include "machine/bytes.h"
#include "machine/entry.h"

bool inspecting;

/* An NMI leaves the registers on a stack of its CPU's. */
static struct user_context context_of(const struct thread *thread)
{
    for (const struct cpu *cpu = cpus; cpu < cpus + MAX_CPUS; cpu++) {
        const struct trap_frame *frame = __atomic_load_n(&cpu->stopped_at, __ATOMIC_ACQUIRE);
        if (cpu->current == thread && frame && (frame->cs & 3))
            return (struct user_context){frame->rip, frame->rsp, frame->rbp, NULL};
    }
    return thread_context(thread);
}

static const char *state_of(const struct thread *thread)
{
    if (thread->state != THREAD_BLOCKED)
        return "running";
    return thread->pause == PAUSE_TIMED ? "timed" : "blocked";
}

static void list(const struct thread *thread, const struct thread *culprit)
{
    const struct process *process = thread->process;
    const struct capos_park_waiter *park = &thread->core.park;
    struct user_context context = context_of(thread);
    report_status("thread %lu %u %s %u 0x%lx 0x%lx 0x%lx 0x%lx 0x%lx 0x%lx", process->pid,
                  thread->core.slot + 1, thread == culprit ? "culprit" : state_of(thread),
                  (unsigned)process->program->is_boot_program, physical_of(process->space.root),
                  context.rip, context.rsp, context.rbp, park->queued ? park->address : 0,
                  thread->exit_word);
}

void inspect_and_end(const struct thread *culprit, const char *pattern, ...)
{
    char line[MESSAGE_SIZE + sizeof "fault "];
    va_list values;
    va_start(values, pattern);
    format_list(line, sizeof line, pattern, values);
    va_end(values);
    if (!inspecting)
        report_end("%s", line);

    report_stop_others();
    report_status("%s", line);
    for (const struct thread *thread = NULL; (thread = thread_after(thread));)
        list(thread, culprit);
    report_status("halted");
    halt_for_good();
}
