/* The kernel's side of a process's ring: its indices, and the ledger of its CQEs. */
#ifndef CAPOS_CORE_RING_H
#define CAPOS_CORE_RING_H

#include "lock.h"

/* An SQE is consumed only together with a promise of room for its CQE, so always
 *
 *   (cq_tail - cq_head) + promised <= cq_entries
 *
 * A promise to a thread that may block is a credit, and credits < cq_entries. So once the process
 * has read its CQEs, there is room for the wake that frees them. */
struct capos_ring {
    struct cap_ring *shared; /* the process can change all of this at any time */
    struct cap_sqe *sqes;
    struct cap_cqe *cqes;
    uint32_t sq_entries;
    uint32_t cq_entries;

    struct capos_lock lock;
    uint32_t sq_head;
    uint32_t cq_head; /* the last sound value that the process stored */
    uint32_t cq_tail;
    uint32_t promised;
    uint32_t credits;
    uint32_t alerts;             /* counts the changes that a waiter must hear of */
    struct capos_thread *waiter; /* the one thread that is blocked in cap_enter itself */
};

/* One consumed SQE's claim on the CQ. Exactly one of complete and forfeit ends it. */
struct capos_promise {
    struct capos_ring *ring;
    uint64_t user_data;
    bool credit; /* without one, the operation must not block */
};

/* A CQ size at which every thread can block, with room for a full SQ of other work. */
uint32_t capos_ring_cq_entries(uint32_t thread_limit, uint32_t sq_entries);

/* `shared` has CAP_RING_BYTES, and lasts as long as the ring. The sizes are powers of two. */
void capos_ring_init(struct capos_ring *ring, struct cap_ring *shared, uint32_t sq_entries,
                     uint32_t cq_entries);

/* How many SQEs the process says are waiting, which may be more than fit. Needs the lock. */
static inline uint32_t capos_ring_submitted(const struct capos_ring *ring)
{
    /* Acquire: the process has written the entries. */
    return __atomic_load_n(&ring->shared->sq_tail, __ATOMIC_ACQUIRE) - ring->sq_head;
}

/* How many CQEs the process has yet to read, or CAP_ERR_BAD_RING. Needs the lock. */
int capos_ring_ready(struct capos_ring *ring);

/* Consumes the SQE at the head, of which `sqe` is a copy, if there is room for its CQE. Returns 1,
 * or 0 if there is none, or CAP_ERR_BAD_RING. Needs the lock. */
int capos_ring_consume(struct capos_ring *ring, const struct cap_sqe *sqe, bool may_block,
                       struct capos_promise *promise);

/* Returns what capos_ring_ready then does. */
int capos_ring_complete(const struct capos_promise *promise, int32_t result, uint64_t value);
void capos_ring_forfeit(const struct capos_promise *promise);

/* Has the waiter, if there is one, look at the ring again. */
void capos_ring_alert(struct capos_ring *ring);

#endif
