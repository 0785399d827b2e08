/* The stack of a thread that sleeps in a system call, read from outside without stopping it. The
 * kernel shows only two registers, so the stack may end at code that uses a frame pointer. */
#ifndef PARK_RUN_SLEEPING_H
#define PARK_RUN_SLEEPING_H

#include "procfs.h"

enum {
    SLEEPING_FRAMES = 24
};

struct sleeping_stack {
    size_t depth;
    bool cut;
    struct {
        const char *path; /* lasts until park-run ends, and is the same pointer for one file */
        uint64_t offset;
    } calls[SLEEPING_FRAMES];
};

/* The depth is 0 if the thread has left that call, or cannot be read. */
void unwind_sleeping(pid_t pid, pid_t tid, const struct system_call *call,
                     struct sleeping_stack *stack);

/* Forgets the process's list of files, which goes stale. To be called after a round of threads. */
void unwind_finish(void);

#endif
