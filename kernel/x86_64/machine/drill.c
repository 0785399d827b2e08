#include "drill.h"

#include "memory/paging.h"
#include "memory/tlb.h"

enum {
    RETURN_INSTRUCTION = 0xc3
};

/* NOLINTNEXTLINE(misc-no-recursion): it is meant to run out of stack */
__attribute__((noinline)) static unsigned descend(unsigned depth)
{
    volatile unsigned kept = depth;
    return depth < CPU_STACKS_SIZE ? descend(depth + 1) + kept : 0;
}

static void call(uint64_t address)
{
    ((void (*)(void))address)();
}

static void execute_user_code(struct process *process)
{
    uint64_t page = paging_lookup(process->space.root, process->start.entry) & PTE_ADDRESS;
    volatile uint8_t *code = direct(page + process->start.entry % PAGE);
    uint8_t original = *code;
    *code = RETURN_INSTRUCTION;
    call(process->start.entry);
    *code = original;
}

__attribute__((noinline)) void drill_run(enum cap_boot_drill drill, struct process *process)
{
    static volatile uint8_t data = RETURN_INSTRUCTION;
    volatile uint8_t *code = (volatile uint8_t *)(uint64_t)descend;

    tlb_switch(this_cpu(), &process->space);
    switch (drill) {
    case CAP_DRILL_NONE:
        break;
    case CAP_DRILL_PANIC:
        panic("this is a drill");
    case CAP_DRILL_WRITE_CODE:
        *code = *code;
        break;
    case CAP_DRILL_EXECUTE_DATA:
        data = RETURN_INSTRUCTION;
        call((uint64_t)&data);
        break;
    case CAP_DRILL_READ_USER:
        data = *(volatile uint8_t *)process->start.entry;
        break;
    case CAP_DRILL_EXECUTE_USER:
        execute_user_code(process);
        break;
    case CAP_DRILL_OVERFLOW_STACK:
        descend(0);
        break;
    }
    report("drill %u did not end in a panic", drill);
}
