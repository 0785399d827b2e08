#include "collect.h"
#include "deadlock.h"
#include "names.h"
#include "procfs.h"
#include "text.h"

#include <stdlib.h>

void print_thread(const struct observed *thread)
{
    fprintf(stderr, "thread %d (", thread->tid);
    put_plain(stderr, read_task(thread->pid, thread->tid).name);
    fputc(')', stderr);
}

static const char *verb(uint32_t kind)
{
    if (kind == PARK_WAIT_READ)
        return "to read";
    return kind == PARK_WAIT_WRITE ? "to write" : "for";
}

void print_wait(const struct watch *watch, uint32_t index, uint32_t blocker)
{
    const struct session *session = watch->session;
    const struct observed *thread = &watch->threads[index];
    const struct thread *record = &session->threads[index];
    uint32_t stack = checked(record->stack, MAX_STACKS);
    struct backtrace trace =
        resolve_stack(session, stack != 0 ? &session->stacks[stack] : &record->unwound);
    char *lock = describe_lock(session, thread->lock, thread->lock_module, thread->kind);

    fputc('\n', stderr);
    print_thread(thread);
    fprintf(stderr, " has waited %s %s ", duration((uint64_t)(session_now() - thread->began)).text,
            verb(thread->kind));
    if (thread->kind == WAIT_JOIN) {
        fputs(blocker ? "the end of " : "the end of another thread", stderr);
    } else {
        put_plain(stderr, lock);
        fputs(blocker ? ", held by " : "", stderr);
    }
    if (blocker == index)
        fputs("itself", stderr);
    else if (blocker != 0)
        print_thread(&watch->threads[blocker]);
    fputc('\n', stderr);
    print_stack(&trace);
    free(lock);
    free(trace.frames);
}

static bool is_on_path(const struct watch *watch, uint32_t index)
{
    for (size_t i = 0; i < watch->path_length; i++) {
        if (watch->path[i] == index)
            return true;
    }
    return false;
}

static void print_headline(const struct watch *watch, const struct observed *first)
{
    char *name = process_name(watch->session, first->process);
    if (!watch->is_cycle) {
        say("probable deadlock in process %d, %s: a thread has waited over %s for a lock with no "
            "known holder",
            first->pid, name, duration((uint64_t)watch->patience_ns).text);
        say("libpark's own locks record none, and a pthread lock has none once its holder has "
            "exited or was left behind by a fork. If the wait is meant, raise --deadlock=SECONDS.");
    } else if (watch->path_length == 1) {
        say("deadlock in process %d, %s: a thread waits for itself", first->pid, name);
    } else {
        say("deadlock in process %d, %s: %zu threads wait for each other", first->pid, name,
            watch->path_length);
    }
    free(name);
}

void print_finding(const struct watch *watch)
{
    const struct observed *first = &watch->threads[watch->path[0]];
    print_headline(watch, first);
    for (size_t i = 0; i < watch->path_length; i++)
        print_wait(watch, watch->path[i],
                   watch->is_cycle ? watch->path[(i + 1) % watch->path_length] : 0);

    const char *heading = "\nAlso waiting in that process:\n";
    for (uint32_t i = 1; i < watch->thread_end; i++) {
        const struct observed *thread = &watch->threads[i];
        if (thread->blocked_ns == 0 || thread->process != first->process || is_on_path(watch, i))
            continue;
        size_t cursor = 0;
        fputs(heading, stderr);
        heading = "";
        print_wait(watch, i, watch_next_blocker(watch, i, &cursor));
    }
    fputc('\n', stderr);
}
