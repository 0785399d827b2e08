/* The scheduler's promises, and instructions that have caught out other x86 kernels. */
#include "selftest.h"

static uint32_t cpus(void)
{
    return cap_process_start_page()->cpus;
}

static _Atomic uint32_t arrived;
static _Atomic bool lowly_has_run;

static int64_t run_lowly(struct task *task)
{
    OK(thread_control(CAP_THREAD_SET_PRIORITY, CAP_PRIORITY_LOWEST));
    while (arrived < task->cap)
        continue;
    lowly_has_run = true;
    return 0;
}

static int64_t yield_to_lowly(struct task *task)
{
    (void)task;
    for (arrived++; !lowly_has_run;)
        cap_yield();
    return 0;
}

/* There is always another yielder to yield to. */
TEST(yield_reaches_a_lower_priority_past_other_yielders)
{
    struct task tasks[10];
    uint32_t yielders = cpus() + 1;
    for (uint32_t i = 0; i <= yielders; i++) {
        tasks[i] = (struct task){.body = i ? yield_to_lowly : run_lowly, .cap = yielders};
        start(&tasks[i]);
    }
    for (uint32_t i = 0; i <= yielders; i++)
        finish(&tasks[i]);
}

static _Atomic uint64_t lowly_steps;
static _Atomic bool may_stop;

static int64_t step_lowly(struct task *task)
{
    (void)task;
    OK(thread_control(CAP_THREAD_SET_PRIORITY, CAP_PRIORITY_LOWEST));
    while (!may_stop)
        lowly_steps++;
    return 0;
}

/* No system call follows the Wait, since one might yield. */
static int64_t hog(struct task *task)
{
    OK(cap_wait(task->cap, CAP_FOREVER, NULL));
    for (arrived++; !may_stop;)
        continue;
    return 0;
}

TEST(lower_priority_gets_no_time_while_higher_ones_fill_every_cpu)
{
    struct task lowly = {.body = step_lowly};
    struct task hogs[8] = {0};
    start(&lowly);
    while (lowly_steps == 0)
        cap_yield();
    for (uint32_t i = 0; i < cpus(); i++) {
        hogs[i] = (struct task){.body = hog, .cap = new_notification()};
        start_blocked(&hogs[i]);
    }
    for (uint32_t i = 0; i < cpus(); i++)
        OK(cap_signal(hogs[i].cap, 1));

    /* A CPU that the host has stopped may be late to drop the lowly thread, so this waits for ten
     * time slices in which it takes no step. If it had a share of the time, none would come. */
    for (uint64_t before = 0; before != lowly_steps || arrived < cpus();) {
        before = lowly_steps;
        nap(40 * MILLISECOND);
    }
    may_stop = true;
    for (uint32_t i = 0; i < cpus(); i++)
        finish(&hogs[i]);
    finish(&lowly);
}

#define DIES(name, instructions)                                          \
    TEST(name##_ends_only_that_process)                                   \
    {                                                                     \
        CHECK_EQ(reap(spawn(#name, CAP_NONE, CAP_NONE)), CAP_EXIT_FAULT); \
    }                                                                     \
    ROLE(name)                                                            \
    {                                                                     \
        __asm__ volatile("" instructions : : : "memory");                 \
    }

#define SET_TRAP_FLAG "pushfq; orl $0x100, (%%rsp); popfq;"
#define JUMP_FAR(selector) "pushq $1f; movw $" selector ", 4(%%rsp); ljmp *(%%rsp); 1: pop %%rax"

DIES(stepping_into_a_system_call, "mov $8, %%eax;" SET_TRAP_FLAG "syscall; nop")
DIES(stepping_into_one_behind_a_stack_switch,
     "mov $8, %%eax; mov %%ss, %%edx;" SET_TRAP_FLAG "mov %%edx, %%ss; syscall; nop")
DIES(stepping_into_a_breakpoint, "mov %%ss, %%edx;" SET_TRAP_FLAG "mov %%edx, %%ss; int3")
DIES(sysenter, "sysenter")
DIES(swapping_gs, "swapgs")
DIES(jumping_to_the_kernels_code_segment, JUMP_FAR("8"))
DIES(jumping_to_a_32_bit_code_segment, JUMP_FAR("0x13"))
DIES(jumping_to_a_non_canonical_address, "mov $1, %%eax; shl $47, %%rax; jmp *%%rax")
DIES(faulting_with_no_stack, "mov $1, %%esp; shl $63, %%rsp; push %%rax")

/* The kernel finds its own data through GS, and the thread its TLS through FS. */
TEST(segment_registers_are_the_threads_own_business)
{
    static _Thread_local volatile int mark = 1;
    __asm__ volatile("mov %%ss, %%eax; mov %%eax, %%gs; mov %%eax, %%ds" : : : "eax");
    nap(MILLISECOND);
    for (uint64_t end = now() + 10 * MILLISECOND; now() < end;)
        CHECK(mark);
}
