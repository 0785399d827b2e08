#include "collect.h"
#include "names.h"
#include "order.h"
#include "profile.h"
#include "text.h"
#include "wrappers.h"

#include <inttypes.h>
#include <stdlib.h>

static void print_taking(const struct session *session, const struct taking *taking)
{
    print_and_free(describe_lock(session, taking->lock, taking->lock_module, taking->kind));
    if (access_name(taking->kind))
        fprintf(stderr, " to %s", access_name(taking->kind));
}

static struct backtrace stack_of(const struct session *session, const struct taking *taking)
{
    return resolve_stack(session, &session->stacks[checked(taking->stack, MAX_STACKS)]);
}

static void print_step(const struct session *session, const struct step *step)
{
    fprintf(stderr, "\nthread %d held ", step->nesting->tid);
    print_taking(session, step->held);
    struct backtrace trace = stack_of(session, step->held);
    if (trace.count != 0) {
        fputs(", taken in ", stderr);
        print_frame(&trace.frames[real_caller(&trace)]);
    }
    free(trace.frames);
    fputs(",\nand took ", stderr);
    print_taking(session, &step->nesting->taken);
    fputs(" here:\n", stderr);
    trace = stack_of(session, &step->nesting->taken);
    print_stack(&trace);
    free(trace.frames);
}

static void print_conflict(const struct session *session, const struct conflict *conflict)
{
    uint32_t process = checked(conflict->steps[0].nesting->process, MAX_PROCESSES);
    char *name = process_name(session, process);
    say("lock order: %zu locks were taken in conflicting orders in process %d, %s",
        conflict->length, session->processes[process].pid, name);
    free(name);
    for (size_t i = 0; i < conflict->length; i++)
        print_step(session, &conflict->steps[i]);
    if (conflict->instances > 1)
        fprintf(stderr, "\nThe same code has %zu more such cycle%s.\n", conflict->instances - 1,
                plural(conflict->instances - 1));
    fputc('\n', stderr);
}

void print_lock_order(const struct session *session, size_t top)
{
    struct order *order = allocate(1, sizeof *order);
    find_conflicts(session, order);
    size_t count = order->conflict_count;
    for (size_t i = 0; i < count && i < top; i++)
        print_conflict(session, &order->conflicts[i]);
    say("lock order: %zu conflict%s among %zu different nesting%s of pthread locks%s", count,
        plural(count), order->nesting_count, plural(order->nesting_count),
        count > top ? "; --top shows more" : "");
    if (order->searched_length != SIZE_MAX)
        say("lock order: the search was cut short, and may have missed cycles of %zu locks or more",
            order->searched_length + 1);
    uint64_t lost = PARK_LOAD(&session->nestings_lost, PARK_RELAXED);
    uint64_t too_deep = PARK_LOAD(&session->nestings_too_deep, PARK_RELAXED);
    if (lost != 0)
        say("lock order: dropped %" PRIu64 " lock call%s: the table of nestings is full", lost,
            plural(lost));
    if (too_deep != 0)
        say("lock order: dropped %" PRIu64 " lock call%s made under more than %d other locks",
            too_deep, plural(too_deep), MAX_NESTED);
    free(order->nestings);
    free(order);
}
