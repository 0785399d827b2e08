/* Processes: how one is put together, how it ends, and the handle that its parent gets. */
#ifndef CAPOS_TASK_PROCESS_H
#define CAPOS_TASK_PROCESS_H

#include "elf.h"
#include "thread.h"

#include "machine/report.h"
#include "memory/page_set.h"
#include "memory/space.h"

#define MOST_ARGUMENT_BYTES sizeof(((struct cap_start_page *)NULL)->arguments)

enum {
    PROCESS_CAPS = 1024,
    PROCESS_RUNNING = -1
};

struct process {
    struct capos_process core;
    struct page_set *program; /* its ELF file, so that it can spawn itself */
    struct cap_start_page *start_page;
    struct cap_ring *ring;
    size_t ring_size;
    struct elf_start start;
    uint64_t pid;
    bool first; /* the machine ends with it */

    uint32_t unreaped;     /* atomic: threads that still have a stack */
    int status;            /* atomic: PROCESS_RUNNING, until the first reason to end */
    struct handle *handle; /* see handle.c */

    struct space space;
    struct capos_cap_slot caps[PROCESS_CAPS];
    struct capos_thread_slot threads[]; /* the storage of the regions follows */
};

/* Loads a program into a process that has no capability and no thread. Returns 0 or an error, and
 * with CAP_ERR_BAD_ELF a reason. */
int process_create(struct page_set *program, uint32_t thread_limit, uint32_t priority_ceiling,
                   struct process **made, char reason[CAP_REASON_SIZE]);

/* The caller fills start_page->arguments. This checks them and sets their size. */
int process_accept_arguments(struct process *process, uint32_t size);

/* Lists a capability on the start page. `id` may be an error, which it returns. */
int process_list(struct process *process, const char name[CAP_NAME_SIZE], int64_t id,
                 unsigned type);

/* Makes the first thread, as thread_create does. */
int process_create_thread(struct process *process, struct thread **made);

/* Frees a process that has no thread, and tells its handle. */
void process_finish(struct process *process);

/* The next process gets the id 1. There must be none. */
void process_reset_ids(void);

/* The Exit call. */
void process_exit(struct thread *self, uint8_t status);

/* Kills its threads. Returns whether this is the status that it will have. */
bool process_end(struct process *process, int status);
void process_fault(struct thread *self, const char *message);

#endif
