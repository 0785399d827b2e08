/* Fibers, and the agenda: a heap of those that have a time at which to go on. */
#include "machine.h"

#include <string.h>
#include <ucontext.h>

enum {
    STACK_BYTES = 33 * 1024 + SIM_LINE, /* not round, or all would share the host's cache sets */
    LOCAL_BYTES = 2048,
    MAX_LOCALS = 16
};

struct thread *self;

static struct thread threads[SIM_MAX_THREADS];
static struct {
    _Alignas(SIM_LINE) char stack[STACK_BYTES];
    char locals[LOCAL_BYTES];
} memory[SIM_MAX_THREADS];

static struct entry {
    double time;
    struct thread *thread;
} agenda[SIM_MAX_THREADS + 1]; /* from 1 */
static unsigned entries;

static void (*fiber_body)(void);
static ucontext_t creator;

static void put(unsigned place, struct entry entry)
{
    agenda[place] = entry;
    entry.thread->place = place;
}

static void settle(unsigned place, struct entry entry)
{
    for (; place > 1 && agenda[place / 2].time > entry.time; place /= 2)
        put(place, agenda[place / 2]);
    for (unsigned child; (child = 2 * place) <= entries; place = child) {
        child += child < entries && agenda[child + 1].time < agenda[child].time;
        if (agenda[child].time >= entry.time)
            break;
        put(place, agenda[child]);
    }
    put(place, entry);
}

void fiber_schedule(struct thread *thread, double time)
{
    settle(thread->place ? thread->place : ++entries, (struct entry){time, thread});
}

void fiber_cancel(struct thread *thread)
{
    unsigned place = thread->place;
    thread->place = 0;
    if (place != 0 && place <= --entries)
        settle(place, agenda[entries + 1]);
}

/* swapcontext would make a system call each time. */
static void resume(struct entry entry)
{
    struct thread *previous = self;
    self = entry.thread;
    self->place = 0;
    self->now = entry.time;
    if (self != previous && (!previous || !_setjmp(previous->context)))
        _longjmp(self->context, 1);
}

void fiber_block(void)
{
    if (entries == 0)
        sim_fail("deadlock or lost wake: every thread sleeps for ever");
    struct entry first = agenda[1];
    fiber_cancel(first.thread);
    resume(first);
}

void fiber_catch_up(void)
{
    struct entry first = agenda[1];
    if (entries != 0 && first.time < self->now) {
        settle(1, (struct entry){self->now, self});
        resume(first);
    }
}

static void enter(int index)
{
    if (!_setjmp(threads[index].context))
        setcontext(&creator);
    fiber_body();
    sim_fail("a workload returned");
}

struct thread *fiber_create(unsigned index, void (*body)(void))
{
    ucontext_t context;
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = memory[index].stack, .ss_size = STACK_BYTES};
    fiber_body = body;
    makecontext(&context, (void (*)(void))enter, 1, (int)index);
    swapcontext(&creator, &context);
    threads[index].index = index;
    return &threads[index];
}

void *fiber_local(const void *variable, size_t size)
{
    static const void *variables[MAX_LOCALS];
    static size_t offsets[MAX_LOCALS + 1];
    unsigned i = 0;
    while (i < MAX_LOCALS && variables[i] && variables[i] != variable)
        i++;
    if (i == MAX_LOCALS || offsets[i] + size > LOCAL_BYTES)
        sim_fail("too many thread-local variables");
    if (!variables[i]) {
        variables[i] = variable;
        offsets[i + 1] = offsets[i] + (size + 15) / 16 * 16;
        for (unsigned thread = 0; thread < sim.threads; thread++)
            memcpy(&memory[thread].locals[offsets[i]], variable, size);
    }
    return &memory[self->index].locals[offsets[i]];
}
