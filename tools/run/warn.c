#include "warn.h"

#include "collect.h"
#include "names.h"
#include "text.h"

#include <stdlib.h>

enum {
    WAITERS_SHOWN = 8
};

/* A server that does the same every second must not fill its log. Returns 0 for those left out. */
static uint32_t count_warning(struct warner *warner, uint32_t stack)
{
    uint32_t count = ++warner->repeats[checked(stack, MAX_STACKS)];
    return (count & (count - 1)) == 0 ? count : 0;
}

static void print_repeats(uint32_t count)
{
    if (count > 1)
        say("that makes %u times at this stack; the next warning for it comes at %u", count,
            2 * count);
    print_missing_names();
}

static bool waits_for(const struct observed *thread, uint32_t process, uint64_t lock)
{
    return thread->waiting && thread->process == process && thread->lock == lock;
}

static void print_waiters(const struct watch *watch, uint32_t process, uint64_t lock)
{
    size_t count = 0;
    for (uint32_t i = 1; i < watch->thread_end; i++) {
        if (waits_for(&watch->threads[i], process, lock) && count++ < WAITERS_SHOWN)
            print_wait(watch, i, 0);
    }
    if (count == 0)
        fputs("\nNo thread waits for it.\n", stderr);
    if (count > WAITERS_SHOWN)
        fprintf(stderr, "\n%zu more wait for it.\n", count - WAITERS_SHOWN);
    fputc('\n', stderr);
}

static void print_and_free_stack(struct backtrace trace)
{
    print_stack(&trace);
    free(trace.frames);
}

static void print_whereabouts(const struct watch *watch, uint32_t index)
{
    const struct observed *holder = &watch->threads[index];
    if (holder->waiting) {
        size_t cursor = 0;
        print_wait(watch, index, watch_next_blocker(watch, index, &cursor));
        return;
    }
    struct system_call call;
    struct sleeping_stack stack = {0};
    if (task_system_call(holder->pid, holder->tid, &call))
        unwind_sleeping(holder->pid, holder->tid, &call, &stack);
    unwind_finish();
    if (stack.depth != 0) {
        fputs("and now sleeps here:\n", stderr);
        print_and_free_stack(resolve_sleeping(&stack));
    } else if (read_task(holder->pid, holder->tid).state == 'R') {
        fputs("and is running.\n", stderr);
    }
}

static void warn_of_hold(struct warner *warner, const struct watch *watch, const struct hold *hold)
{
    const struct session *session = watch->session;
    const struct observed *holder = &watch->threads[hold->thread];
    const struct taking *taking = &hold->taking;
    uint32_t count = count_warning(warner, taking->stack);
    if (count == 0)
        return;
    char *lock = describe_lock(session, hold->lock, taking->lock_module, taking->kind);
    char *name = process_name(session, holder->process);
    say("warning: %s has been held for over %s in process %d, %s", lock,
        duration((uint64_t)warner->limit_ns).text, holder->pid, name);
    free(name);
    free(lock);
    fputc('\n', stderr);
    print_thread(holder);
    fprintf(stderr, " took it%s here:\n", hold->shared ? " to read" : "");
    print_and_free_stack(
        resolve_stack(session, &session->stacks[checked(taking->stack, MAX_STACKS)]));
    print_whereabouts(watch, hold->thread);
    print_waiters(watch, holder->process, hold->lock);
    print_repeats(count);
}

static void warn_of_wait(struct warner *warner, const struct watch *watch, uint32_t index)
{
    const struct observed *waiter = &watch->threads[index];
    for (uint32_t i = 1; i < watch->thread_end; i++) {
        if (waits_for(&watch->threads[i], waiter->process, waiter->lock))
            warner->told_sequences[i] = watch->threads[i].sequence;
    }
    uint32_t count = count_warning(warner, watch->session->threads[index].stack);
    if (count == 0)
        return;
    char *name = process_name(watch->session, waiter->process);
    say("warning: a lock with no known holder has been waited for over %s in process %d, %s",
        duration((uint64_t)warner->limit_ns).text, waiter->pid, name);
    free(name);
    say("libpark's own locks record none, so it is named when it lets go");
    warner->unnamed[index] =
        (struct unnamed_hold){waiter->sequence, waiter->kind, waiter->lock_module, waiter->lock};
    print_waiters(watch, waiter->process, waiter->lock);
    print_repeats(count);
}

/* A record outlives an exec, and a process that has ended until it is reaped. */
static bool is_alive(const struct observed *thread)
{
    return session_includes(thread->pid, thread->tid) != VERDICT_NO;
}

static void look_at_hold(struct warner *warner, const struct watch *watch, const struct hold *hold,
                         int64_t period_ns)
{
    __auto_type known = &warner->holds[hold->thread][hold->place];
    const struct observed *holder = &watch->threads[hold->thread];
    if (known->serial != hold->taking.serial) {
        known->serial = hold->taking.serial;
        known->held_ns = 0;
        return;
    }
    if (known->held_ns >= warner->limit_ns || task_is_stopped(holder->pid, holder->tid))
        return;
    known->held_ns += period_ns;
    if (known->held_ns >= warner->limit_ns && is_alive(holder))
        warn_of_hold(warner, watch, hold);
}

void warn_name_holders(struct warner *warner, const struct session *session)
{
    for (uint32_t i = 1; i < session_end(&session->thread_count, MAX_THREADS); i++) {
        struct unnamed_hold *wait = &warner->unnamed[i];
        const struct long_hold *hold = &session->threads[i].long_hold;
        if (wait->sequence == 0 || PARK_LOAD(&hold->sequence, PARK_ACQUIRE) != wait->sequence)
            continue;
        wait->sequence = 0;
        char *lock = describe_lock(session, wait->lock, wait->lock_module, wait->kind);
        say("thread %d held %s for at least %s, and released it here:", hold->tid, lock,
            duration((uint64_t)hold->waited_ns).text);
        free(lock);
        print_and_free_stack(
            resolve_unlock(session, &session->stacks[checked(hold->stack, MAX_STACKS)]));
        fputc('\n', stderr);
        print_missing_names();
    }
}

void warn_look(struct warner *warner, const struct watch *watch, int64_t period_ns)
{
    warn_name_holders(warner, watch->session);
    for (size_t i = 0; i < watch->hold_count; i++)
        look_at_hold(warner, watch, &watch->holds[i], period_ns);
    for (uint32_t i = 1; i < watch->thread_end; i++) {
        const struct observed *thread = &watch->threads[i];
        if (thread->unexplained_ns >= warner->limit_ns &&
            warner->told_sequences[i] != thread->sequence && is_alive(thread))
            warn_of_wait(warner, watch, i);
    }
}
