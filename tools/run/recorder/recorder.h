/* The library that park-run loads into the programs that it observes.
 *
 * It runs inside lock calls, and those may come from an allocator or from a constructor that runs
 * before its own. So it never allocates, takes no lock, keeps errno, and makes its system calls
 * through syscall(), which is no cancellation point and which nobody interposes. */
#ifndef PARK_RUN_RECORDER_H
#define PARK_RUN_RECORDER_H

#define PARK_TOOL_SYMBOL PARK_API

#include "session.h"

#include <pthread.h>

/* Any other model may allocate. A preloaded library always has room in the static block. */
#define RECORDER_LOCAL __thread __attribute__((tls_model("initial-exec")))

enum {
    /* On average a thread unwinds once in this time, which is some fifty times what it costs. */
    UNWIND_PERIOD_NS = 200000
};

/* What belongs to one process. The kernel zeroes it in a child, however that was forked, and before
 * any fork handler can lock. */
struct process_state {
    uint32_t process;
    uint32_t unloads; /* calls of dlclose */
};

struct thread_state {
    struct thread *record; /* the parent's, unless `process` is the current one */
    uint32_t process;
    uint32_t unloads;      /* as of the stacks in its cache, plus 1; 0 if the cache is another's */
    int64_t unwound_until; /* see may_unwind */
    bool busy;             /* in the recorder, or in a wait that it records */
    bool unwinding;        /* the unwinder itself calls pthread_once */
    bool trying;           /* in a lock call that does not wait for ever */
    bool lost;             /* it is counted among the threads that got no record */
};

extern struct session *session;
extern struct process_state *this_process;
extern RECORDER_LOCAL struct thread_state this_thread;

struct thread *register_thread(void);

/* Null if there is no session or no room. */
static inline struct thread *own_record(void)
{
    if (PARK_LIKELY(this_thread.record &&
                    this_thread.process == PARK_LOAD(&this_process->process, PARK_RELAXED)))
        return this_thread.record;
    return register_thread();
}

static inline uint64_t mix(uint64_t key, uint64_t value)
{
    key = (key ^ value) * UINT64_C(0x9e3779b97f4a7c15);
    key = (key ^ key >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return key ^ key >> 32;
}

/* An index over records that begin with their key, which is taken to be unique. It has twice as
 * many cells as there are records, so every probe ends. Two threads that add the same record at
 * once leave two, which park-run adds up. */
struct table {
    uint32_t *cells;
    uint32_t capacity;
    const void *records;
    size_t record_size;
};

static inline uint32_t table_find(struct table table, uint64_t key)
{
    for (uint64_t at = key;; at++) {
        uint32_t found = PARK_LOAD(&table.cells[at % (2 * table.capacity)], PARK_ACQUIRE);
        const void *record = (const char *)table.records + found * table.record_size;
        if (found == 0 || *(const uint64_t *)record == key)
            return found;
    }
}

static inline void table_publish(struct table table, uint64_t key, uint32_t index)
{
    for (uint64_t at = key;; at++) {
        uint32_t empty = 0;
        if (PARK_CAS(&table.cells[at % (2 * table.capacity)], &empty, index, PARK_RELEASE))
            return;
    }
}

/* The loaded file that contains `address`, or 0. */
uint32_t module_of(uintptr_t address);

/* The stack above the frame at `base`, or 0. One that is new to the thread must be unwound, which
 * happens at a limited rate unless it is `needed`, and leaves it in `thread->unwound` too. */
uint32_t stack_find(struct thread *thread, uintptr_t base, bool needed);

/* The row for that lock, process, stack, kind and role, or 0 if there is no room. */
uint32_t row_find(struct row identity);

static inline uint16_t lock_tag(uint32_t process, uint64_t lock)
{
    return (uint16_t)mix(process, lock);
}

/* The thread has just got that lock, and does not list it yet. */
void note_nesting(struct thread *thread, struct taking *taking, uintptr_t base);

#endif
