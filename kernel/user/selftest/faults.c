/* Programs that fault, or try to take the machine. Each must end alone. */
#include "selftest.h"

#define FAULTS(name)                                                      \
    TEST(name##_kills_only_that_process)                                  \
    {                                                                     \
        CHECK_EQ(reap(spawn(#name, CAP_NONE, CAP_NONE)), CAP_EXIT_FAULT); \
    }                                                                     \
    ROLE(name)

enum {
    RETURN_INSTRUCTION = 0xc3,
    TRAP_FLAG = 0x100,
    /* Direction, nested task and alignment check: the last would turn SMAP off. */
    ODD_FLAGS = 0x400 | 0x4000 | 0x40000
};

static void load(uint64_t address)
{
    __asm__ volatile("testb $1, (%0)" : : "r"(address) : "cc", "memory");
}

static void store(uint64_t address)
{
    __asm__ volatile("movb $0, (%0)" : : "r"(address) : "memory");
}

static void execute(uint64_t address)
{
    ((void (*)(void))address)();
}

FAULTS(reading_null)
{
    load(0);
}

FAULTS(reading_the_kernel)
{
    load(KERNEL_ADDRESS);
}

FAULTS(running_the_kernel)
{
    execute(KERNEL_ADDRESS);
}

FAULTS(reading_a_non_canonical_address)
{
    load(NON_CANONICAL);
}

FAULTS(writing_code)
{
    store((uintptr_t)load);
}

FAULTS(writing_the_start_page)
{
    store((uintptr_t)cap_process_start_page());
}

FAULTS(running_data)
{
    static uint8_t code = RETURN_INSTRUCTION;
    execute((uintptr_t)&code);
}

FAULTS(running_the_stack)
{
    volatile uint8_t code = RETURN_INSTRUCTION;
    execute((uintptr_t)&code);
}

static int64_t overflow_stack(struct task *task)
{
    __asm__ volatile("1: call 1b" : : : "memory");
    return task != NULL;
}

FAULTS(overflowing_the_first_stack)
{
    overflow_stack(NULL);
}

FAULTS(overflowing_a_stack_beside_a_parked_thread)
{
    static uint32_t word;
    struct task parked = {.body = do_park, .cap = park_space(), .word = &word};
    struct task task = {.body = overflow_stack};
    start_blocked(&parked);
    start(&task);
    finish(&task);
}

FAULTS(an_undefined_instruction)
{
    __asm__ volatile("ud2");
}

FAULTS(dividing_by_zero)
{
    __asm__ volatile("xor %%ecx, %%ecx; div %%ecx" : : : "eax", "ecx", "edx", "cc");
}

FAULTS(a_breakpoint)
{
    __asm__ volatile("int3");
}

FAULTS(raising_the_timer_vector)
{
    __asm__ volatile("int $0x20");
}

FAULTS(disabling_interrupts)
{
    __asm__ volatile("cli");
}

FAULTS(halting)
{
    __asm__ volatile("hlt");
}

FAULTS(writing_the_power_off_port)
{
    __asm__ volatile("outb %al, $0xf4");
}

/* The kernel gets these flags and this stack, and must use neither. */
static void yield_with(uint64_t flags, uint64_t stack)
{
    int64_t code = CAP_SYS_YIELD;
    __asm__ volatile("mov %%rsp, %%rbx; lea -128(%%rsp), %%rsp; pushfq; pushfq;"
                     "or %1, (%%rsp); popfq; xchg %2, %%rsp; syscall; xchg %2, %%rsp;"
                     "popfq; mov %%rbx, %%rsp"
                     : "+a"(code), "+D"(flags), "+S"(stack)
                     :
                     : "rbx", "rcx", "r11", "cc", "memory");
    CHECK_EQ(code, 0);
}

FAULTS(single_stepping)
{
    yield_with(TRAP_FLAG, 0);
}

/* MOV SS holds the trap back over the instruction that enters the kernel. */
FAULTS(single_stepping_into_the_kernel)
{
    __asm__ volatile("mov %%ss, %%edx; pushfq; orq %0, (%%rsp); popfq;"
                     "mov %%edx, %%ss; syscall; ud2"
                     :
                     : "i"(TRAP_FLAG), "a"(CAP_SYS_YIELD)
                     : "rcx", "rdx", "r11", "cc", "memory");
}

TEST(system_call_survives_any_stack_and_flags)
{
    yield_with(ODD_FLAGS, 0);
    yield_with(ODD_FLAGS, KERNEL_ADDRESS);
    yield_with(0, NON_CANONICAL);
}

static _Atomic unsigned reads;

static int64_t read_forever(struct task *task)
{
    for (;; reads++)
        load((uintptr_t)task->word);
    return 0;
}

/* If another CPU kept the page in its TLB, this would count on and exit. */
FAULTS(reading_what_another_thread_unmapped)
{
    struct task task = {.body = read_forever, .word = map(0, CAP_PAGE_SIZE, CAP_NONE, 0)};
    start(&task);
    while (reads == 0)
        cap_yield();
    OK(cap_unmap(task.word, CAP_PAGE_SIZE));
    for (unsigned then = reads; reads - then < 3;)
        cap_yield();
}

static int64_t spin_forever(struct task *task)
{
    while (task)
        reads++;
    return 0;
}

ROLE(spinning_on_every_cpu)
{
    static struct task tasks[9];
    for (uint32_t i = 0; i <= cap_process_start_page()->cpus; i++) {
        tasks[i].body = spin_forever;
        start(&tasks[i]);
    }
    OK(cap_signal(first_cap(), 1));
    spin_forever(tasks);
}

TEST(spinners_are_preempted_and_can_be_killed)
{
    uint32_t started = new_notification();
    uint32_t child = spawn("spinning_on_every_cpu", started, CAP_NONE);
    OK(cap_wait(started, CAP_FOREVER, NULL));
    sleep_for(MILLISECOND);
    CHECK_EQ(kill_and_reap(child), CAP_EXIT_KILLED);
}

static _Thread_local uint64_t own_mark;
static _Atomic unsigned turns;

/* Stays in user mode, with a mark in its vector registers, until all the others have had a turn. */
static int64_t keep_state(struct task *task)
{
    uint64_t back;
    own_mark = task->bits;
    __asm__ volatile("movq %2, %%xmm15; lock incl %1; 1: cmp %3, %1; jb 1b; movq %%xmm15, %0"
                     : "=r"(back), "+m"(turns)
                     : "r"(task->bits), "r"(task->cap)
                     : "xmm15", "cc", "memory");
    return back == task->bits && own_mark == task->bits;
}

TEST(preemption_keeps_vector_registers_and_tls)
{
    struct task tasks[10];
    for (size_t i = 0; i < COUNT(tasks); i++) {
        tasks[i] = (struct task){.body = keep_state, .cap = COUNT(tasks), .bits = 1000 + i};
        start(&tasks[i]);
    }
    for (size_t i = 0; i < COUNT(tasks); i++)
        CHECK(finish(&tasks[i]));
}
