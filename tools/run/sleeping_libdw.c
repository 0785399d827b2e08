#include "sleeping.h"

#include "text.h"

#include <elfutils/libdwfl.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>

#ifdef __x86_64__
#define DWARF_STACK_POINTER 7
#else
#define DWARF_STACK_POINTER 31
#endif

static struct {
    Dwfl *dwfl;
    pid_t pid;
    pid_t tid;
    const struct system_call *call;
    Dwarf_Addr block_start; /* 0, or where `block` was read from */
    char block[4096];       /* within one page */
} target;

static pid_t next_thread(Dwfl *dwfl, void *argument, void **thread_argument)
{
    (void)dwfl;
    (void)argument;
    bool first = !*thread_argument;
    *thread_argument = &target;
    return first ? target.tid : 0;
}

static bool read_word(Dwfl *dwfl, Dwarf_Addr address, Dwarf_Word *word, void *argument)
{
    (void)dwfl;
    (void)argument;
    Dwarf_Addr start = address - address % sizeof target.block;
    if (start == 0 || address % sizeof *word != 0)
        return false;
    if (start != target.block_start) {
        struct iovec here = {target.block, sizeof target.block};
        struct iovec there = {(void *)(uintptr_t)start, sizeof target.block};
        if (process_vm_readv(target.tid, &here, 1, &there, 1, 0) != sizeof target.block)
            return false;
        target.block_start = start;
    }
    memcpy(word, target.block + (address - start), sizeof *word);
    return true;
}

static bool set_registers(Dwfl_Thread *thread, void *argument)
{
    (void)argument;
    Dwarf_Word stack_pointer = target.call->stack_pointer;
    dwfl_thread_state_register_pc(thread, target.call->instruction);
    return dwfl_thread_state_registers(thread, DWARF_STACK_POINTER, 1, &stack_pointer);
}

/* The unwind tables are in the file itself, and debug information takes long to open. */
static int find_no_debuginfo(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                             const char *file, const char *link, GElf_Word crc, char **found)
{
    (void)module, (void)data, (void)name, (void)base;
    (void)file, (void)link, (void)crc, (void)found;
    return -1;
}

/* Through the thread, since a main thread that has exited shows no maps. */
static bool open_process(pid_t pid, pid_t tid)
{
    static const Dwfl_Callbacks files = {.find_elf = dwfl_linux_proc_find_elf,
                                         .find_debuginfo = find_no_debuginfo};
    static const Dwfl_Thread_Callbacks threads = {.next_thread = next_thread,
                                                  .memory_read = read_word,
                                                  .set_initial_registers = set_registers};
    if (target.dwfl && target.pid == pid)
        return true;
    unwind_finish();
    char *path = format("/proc/%d/task/%d/maps", pid, tid);
    FILE *maps = fopen(path, "re");
    free(path);
    if (!maps)
        return false;
    target.pid = pid;
    target.dwfl = dwfl_begin(&files);
    if (target.dwfl && (dwfl_linux_proc_maps_report(target.dwfl, maps) != 0 ||
                        dwfl_report_end(target.dwfl, NULL, NULL) != 0 ||
                        !dwfl_attach_state(target.dwfl, NULL, pid, &threads, NULL)))
        unwind_finish();
    fclose(maps);
    return target.dwfl != NULL;
}

static int compare_paths(const void *left, const void *right)
{
    return strcmp(left, right);
}

static const char *keep_path(const char *path)
{
    static void *paths;
    char **known = tfind(path, &paths, compare_paths);
    if (known)
        return *known;
    char *copy = format("%s", path);
    tsearch(copy, &paths, compare_paths);
    return copy;
}

static int add_frame(Dwfl_Frame *frame, void *argument)
{
    struct sleeping_stack *stack = argument;
    Dwarf_Addr address;
    Dwarf_Addr bias;
    if (stack->depth == SLEEPING_FRAMES || !dwfl_frame_pc(frame, &address, NULL))
        return DWARF_CB_ABORT;
    Dwfl_Module *module = dwfl_addrmodule(target.dwfl, address - 1);
    if (!module || !dwfl_module_getelf(module, &bias))
        return DWARF_CB_ABORT;
    stack->calls[stack->depth].path =
        keep_path(dwfl_module_info(module, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
    stack->calls[stack->depth++].offset = address - 1 - bias;
    return DWARF_CB_OK;
}

void unwind_sleeping(pid_t pid, pid_t tid, const struct system_call *call,
                     struct sleeping_stack *stack)
{
    stack->depth = 0;
    target.tid = tid;
    target.call = call;
    target.block_start = 0;
    stack->cut =
        open_process(pid, tid) && dwfl_getthread_frames(target.dwfl, tid, add_frame, stack) != 0;
    struct system_call now;
    if (!task_system_call(pid, tid, &now) || memcmp(&now, call, sizeof now) != 0)
        stack->depth = 0;
}

void unwind_finish(void)
{
    dwfl_end(target.dwfl);
    target.dwfl = NULL;
}
