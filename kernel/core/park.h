/* The park table: threads that wait for a 32-bit word to change. */
#ifndef CAPOS_CORE_PARK_H
#define CAPOS_CORE_PARK_H

#include "list.h"
#include "ring.h"
#include "token.h"
#include "tree.h"

enum {
    CAPOS_PARK_BUCKETS = 128,
    CAPOS_PARK_SETTLED = INT32_MIN /* see capos_park_wait */
};

/* A key is an address in a process's table, and an offset in a memory object's. The words of one
 * page share a bucket, in which they are in order, so an unmap finds its waiters without meeting
 * any other. */
struct capos_park_bucket {
    struct capos_lock lock;
    uint32_t length; /* atomic, and changed under the lock */
    struct capos_tree waiters;
};

/* A process has one, and so has each memory object. All zero is empty. */
struct capos_park_table {
    struct capos_park_bucket buckets[CAPOS_PARK_BUCKETS];
};

/* Part of its thread. The bucket lock guards it while `queued` is set.
 *
 * Whoever takes it out of the bucket (a wake, an unmap, or the thread itself) settles its promise
 * under that lock, and clears `queued` last. So each wait ends exactly once. */
struct capos_park_waiter {
    struct capos_tree_node node;
    struct capos_park_bucket *bucket;
    uint64_t address;
    uint32_t thread_id; /* it is stale once its thread no longer has this id */
    bool queued;        /* atomic */
    int32_t result;
    const struct capos_promise *promise; /* null if it came by the futex call */
    struct capos_tree_node shared_node;  /* in capos_process.shared_waiters, by address */
    bool listed;                         /* there; under the space's token */
};

/* Returns a cap_park_result or an error. If it blocked on a promise, that has been completed or
 * forfeited, and it returns CAPOS_PARK_SETTLED instead. */
int32_t capos_park_wait(struct capos_thread *self, uint64_t cap_id, uint64_t address,
                        uint32_t expected, uint64_t timeout, const struct capos_promise *promise);

/* Returns how many it woke, or an error. */
int32_t capos_park_wake(struct capos_thread *self, uint64_t cap_id, uint64_t address,
                        uint32_t most);

/* Wakes all on a private word with no capability, for the kernel's own use. */
void capos_park_wake_all(struct capos_process *process, uint64_t address);

/* Ends the process's waits on words in [start, end) with CAP_PARK_INTERRUPTED. The caller holds the
 * address-space token from making the range unreadable until this returns. */
void capos_park_drain(struct capos_cpu *cpu, struct capos_process *process, uint64_t start,
                      uint64_t end);

#endif
