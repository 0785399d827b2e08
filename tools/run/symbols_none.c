#include "sleeping.h"
#include "symbols.h"

const char *const symbols_lack =
    "This park-run was built without libdw (Debian: libdw-dev), so it shows no names, files or "
    "lines. `addr2line -fiCe FILE OFFSET` gives them.";

void symbols_allow_servers(bool allowed)
{
    (void)allowed;
}

struct symbols *symbols_open(const char *path)
{
    (void)path;
    return NULL;
}

size_t symbols_of_code(struct symbols *symbols, uint64_t address,
                       struct source sources[MAX_INLINED])
{
    (void)symbols;
    (void)address;
    sources[0] = (struct source){0};
    return 1;
}

const char *symbols_of_data(struct symbols *symbols, uint64_t address, uint64_t *offset)
{
    (void)symbols;
    (void)address;
    (void)offset;
    return NULL;
}

uint64_t symbols_callee(struct symbols *symbols, uint64_t address)
{
    (void)symbols;
    (void)address;
    return 0;
}

void unwind_sleeping(pid_t pid, pid_t tid, const struct system_call *call,
                     struct sleeping_stack *stack)
{
    (void)pid;
    (void)tid;
    (void)call;
    stack->depth = 0;
}

void unwind_finish(void)
{
}
