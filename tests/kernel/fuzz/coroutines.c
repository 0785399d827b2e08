#include "fuzz.h"

#include <limits.h>
#include <sanitizer/common_interface_defs.h>
#include <ucontext.h>

struct context {
    ucontext_t registers;
    const void *stack;
    size_t stack_size;
};

struct thread threads[THREADS];
struct thread *current;

static struct context director;
static struct context contexts[THREADS];
static unsigned steps_left;

/* Not swapcontext, which AddressSanitizer answers by forgetting all about the stack. */
static void switch_context(struct context *from, const struct context *to)
{
    void *fake_stack;
    volatile bool back = false;
    __sanitizer_start_switch_fiber(&fake_stack, to->stack, to->stack_size);
    getcontext(&from->registers);
    if (!back) {
        back = true;
        setcontext(&to->registers);
    }
    __sanitizer_finish_switch_fiber(fake_stack, NULL, NULL);
}

void switch_out(void)
{
    CHECK(current);
    switch_context(&contexts[current - threads], &director);
}

static void do_jobs(void)
{
    __sanitizer_finish_switch_fiber(NULL, &director.stack, &director.stack_size);
    for (;;) {
        CHECK(current->job);
        current->job(current);
        CHECK(current->cpu.held == 0 && !current->promise);
        current->job = NULL;
        switch_out();
    }
}

static void make_context(size_t index)
{
    static _Alignas(4096) char stacks[THREADS][256 * 1024];
    struct context *context = &contexts[index];
    context->stack = stacks[index];
    context->stack_size = sizeof stacks[index];
    getcontext(&context->registers);
    context->registers.uc_stack =
        (stack_t){.ss_sp = stacks[index], .ss_size = sizeof stacks[index]};
    makecontext(&context->registers, do_jobs, 0);
}

void fuzz_step(void)
{
    if (current && steps_left-- == 0)
        switch_out();
}

bool is_runnable(const struct thread *thread)
{
    return thread->job && (!thread->asleep || thread->permit || thread->deadline <= machine.now);
}

void run_thread(struct thread *thread, unsigned steps)
{
    size_t index = (size_t)(thread - threads);
    if (!is_runnable(thread))
        return;
    if (!contexts[index].stack)
        make_context(index);
    current = thread;
    steps_left = steps;
    switch_context(&director, &contexts[index]);
    current = NULL;
    check_ledgers();
}

void run_to_rest(void)
{
    for (int round = 0; round < 1000; round++) {
        bool ran = false;
        for (struct thread *thread = threads; thread < threads + THREADS; thread++) {
            ran |= is_runnable(thread);
            run_thread(thread, SHRT_MAX);
        }
        if (!ran)
            return;
    }
    capos_port_panic("the threads never come to rest: a deadlock or a livelock");
}
