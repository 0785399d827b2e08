/* The portable part of a process. A port embeds it in its own, and supplies all its storage. */
#ifndef CAPOS_CORE_PROCESS_H
#define CAPOS_CORE_PROCESS_H

#include "captable.h"
#include "park.h"

enum {
    CAPOS_THREAD_SLOT_BITS = 14, /* the rest of an id is the generation, which wraps but skips 0 */
    CAPOS_MAX_THREADS = 1 << CAPOS_THREAD_SLOT_BITS
};

struct capos_thread_slot {
    struct capos_thread *thread;
    uint32_t generation;
};

struct capos_process_setup {
    struct cap_ring *ring;
    uint32_t sq_entries;
    uint32_t cq_entries;
    struct capos_cap_slot *caps;
    uint32_t cap_limit;
    struct capos_thread_slot *threads; /* all zero */
    uint32_t thread_limit;
    unsigned priority_ceiling;
};

struct capos_process {
    struct capos_ring ring;
    struct capos_captable caps;
    unsigned priority_ceiling;

    /* The address space. Its token guards the port's mappings and `shared_waiters`. */
    struct capos_token *space_token;
    struct capos_tree shared_waiters; /* its threads that wait in a memory object's table */

    struct capos_lock lock;
    bool ending;
    uint32_t thread_count;
    uint32_t thread_limit;
    uint32_t next_slot;
    struct capos_thread_slot *threads;

    struct capos_park_table parks;
};

/* The process starts with no thread and no capability. */
void capos_process_init(struct capos_process *process, const struct capos_process_setup *setup);

/* Kills all its threads. Returns false if it was already ending. */
bool capos_process_kill(struct capos_process *process);

/* Releases its capabilities, once it has no thread. Its storage is then free. */
void capos_process_destroy(struct capos_cpu *cpu, struct capos_process *process);

/* The calling process's memory, at any address. They take its token, and return 0 or an error. */
int capos_copy_in(struct capos_thread *self, void *to, uint64_t from, size_t size);
int capos_copy_out(struct capos_thread *self, uint64_t to, const void *from, size_t size);

#endif
