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
        sleep_for(40 * MILLISECOND);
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
    sleep_for(MILLISECOND);
    for (uint64_t end = now() + 10 * MILLISECOND; now() < end;)
        CHECK(mark);
}

static uint64_t selectors(void)
{
    uint16_t each[4];
    __asm__ volatile("mov %%ds, %0; mov %%es, %1; mov %%fs, %2; mov %%gs, %3"
                     : "=r"(each[0]), "=r"(each[1]), "=r"(each[2]), "=r"(each[3]));
    uint64_t all;
    memcpy(&all, each, sizeof all);
    return all;
}

/* Loading FS clears its base, so this uses no TLS. It ends with the process. */
static int64_t keep_selectors(struct task *task)
{
    bool kept = selectors() == 0;
    uint64_t mine = task->bits * UINT64_C(0x0001000100010001);
    __asm__ volatile("mov %k0, %%ds; mov %k0, %%es; mov %k0, %%fs; mov %k0, %%gs"
                     :
                     : "r"(task->bits));
    for (arrived++; arrived < task->cap;)
        cap_yield();
    task->result = kept && selectors() == mine;
    arrived++;
    return cap_wait((uint32_t)task->message.words[0], CAP_FOREVER, NULL);
}

TEST(selectors_start_null_and_stay_with_their_thread)
{
    static struct task tasks[10];
    for (size_t i = 0; i < COUNT(tasks); i++) {
        /* The user data segment, with each requested privilege level. */
        tasks[i] = (struct task){.body = keep_selectors, .cap = COUNT(tasks), .bits = 0x18 + i % 4};
        tasks[i].message.words[0] = new_notification();
        start(&tasks[i]);
    }
    while (arrived < 2 * COUNT(tasks))
        cap_yield();
    for (size_t i = 0; i < COUNT(tasks); i++)
        CHECK(tasks[i].result);
    CHECK_EQ(selectors(), 0);
}

static uint32_t parked_on;

/* It keeps its CPU if it can, so that the sleepers run elsewhere. The ring would make it yield. */
static int64_t wake_whoever_parks(struct task *task)
{
    while (!may_stop) {
        OK(cap_futex(task->cap, CAP_FUTEX_WAKE, &parked_on, 1, 0));
        if (cpus() == 1)
            cap_yield();
    }
    return 0;
}

/* A waker reads the sleeper's kernel stack, though its CPU may never have run that thread. Nothing
 * is unmapped here, so only the kernel's care for its stacks drops the waker's old TLB entries. */
TEST(wake_finds_the_kernel_stack_of_a_new_thread_not_of_a_dead_one)
{
    static struct task sleepers[80];
    struct task waker = {.body = wake_whoever_parks, .cap = park_space()};
    start(&waker);
    uint32_t threads = system_info().threads;
    for (size_t i = 0; i < COUNT(sleepers); i++) {
        sleepers[i] = (struct task){.body = do_park, .cap = park_space(), .word = &parked_on};
        sleepers[i].result = CAP_ERR_INVALID;
        start(&sleepers[i]);
        while (system_info().threads > threads)
            cap_yield();
        CHECK_EQ(sleepers[i].result, CAP_PARK_WOKEN);
        /* These take the dead stack's pages, so the next one gets others. */
        for (int page = 0; page < 3; page++)
            new_notification();
    }
    may_stop = true;
    finish(&waker);
}
