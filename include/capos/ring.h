/* The ring that a process shares with the kernel. docs/ring.md has the rules. */
#ifndef CAPOS_RING_H
#define CAPOS_RING_H

#include <capos/errors.h>

#include <stddef.h>

/* A relative timeout, in nanoseconds, that never expires. */
#define CAP_FOREVER UINT64_MAX

/* User addresses are below this. */
#define CAP_USER_END (UINT64_C(1) << 47)

enum cap_opcode {
    CAP_OP_NOP = 0,
    CAP_OP_CALL = 1,
    CAP_OP_RELEASE = 2,
    CAP_OP_PARK_BENCH = 3, /* reserved: always CAP_ERR_UNSUPPORTED */
    CAP_OP_PARK = 4,
    CAP_OP_UNPARK = 5
};

enum cap_sqe_flag {
    CAP_SQE_PIPELINE = 1,    /* reserved: always CAP_ERR_INVALID */
    CAP_SQE_THREAD_OWNED = 2 /* only the thread that call_id names may consume it */
};

enum cap_park_result {
    CAP_PARK_WOKEN = 0,
    CAP_PARK_VALUE_MISMATCH = 1,
    CAP_PARK_TIMED_OUT = 2,
    CAP_PARK_INTERRUPTED = 3
};

/* A field that an opcode does not use must be zero. */
struct cap_sqe {
    uint8_t opcode;
    uint8_t flags;
    uint16_t method_id; /* CALL */
    uint32_t cap_id;
    uint64_t user_data;
    uint64_t addr;        /* PARK, UNPARK: the word. CALL: the parameters */
    uint32_t len;         /* PARK: the expected value. UNPARK: the most to wake. CALL: their size */
    uint32_t result_len;  /* CALL */
    uint64_t result_addr; /* CALL */
    uint64_t pipeline_dep; /* PARK: the timeout */
    uint32_t call_id;      /* with CAP_SQE_THREAD_OWNED: the owner */
    uint16_t pipeline_field;
    uint16_t xfer_cap_count;
    uint64_t _reserved0;
};

struct cap_cqe {
    uint64_t user_data;
    int32_t result; /* negative for an error */
    uint32_t flags; /* zero */
    uint64_t value; /* what a CALL returns */
    uint64_t _reserved0;
};

/* The header. The SQEs follow it, and the CQEs follow them.
 *
 * Indices only grow, wrap at 2^32, and are masked to find an entry. A producer fills an entry and
 * then stores its tail with release order; a consumer reads it and then stores its head likewise.
 * The kernel reads only sq_tail and cq_head. */
struct cap_ring {
    uint32_t sq_head;    /* written by the kernel */
    uint32_t sq_tail;    /* written by the process */
    uint32_t cq_head;    /* written by the process */
    uint32_t cq_tail;    /* written by the kernel */
    uint32_t sq_entries; /* both sizes are powers of two, and never change */
    uint32_t cq_entries;
    uint32_t _reserved[10];
};

enum {
    CAP_DEFAULT_SQ_ENTRIES = 16,
    CAP_MIN_CQ_ENTRIES = 32
};

#define CAP_RING_BYTES(sq_entries, cq_entries)                         \
    (sizeof(struct cap_ring) + (sq_entries) * sizeof(struct cap_sqe) + \
     (cq_entries) * sizeof(struct cap_cqe))

static inline struct cap_sqe *cap_ring_sqes(struct cap_ring *ring)
{
    return (struct cap_sqe *)(ring + 1);
}

static inline struct cap_cqe *cap_ring_cqes(struct cap_ring *ring)
{
    return (struct cap_cqe *)(cap_ring_sqes(ring) + ring->sq_entries);
}

CAP_PIN(sizeof(struct cap_sqe) == 64);
CAP_PIN(offsetof(struct cap_sqe, opcode) == 0 && offsetof(struct cap_sqe, flags) == 1);
CAP_PIN(offsetof(struct cap_sqe, method_id) == 2 && offsetof(struct cap_sqe, cap_id) == 4);
CAP_PIN(offsetof(struct cap_sqe, user_data) == 8 && offsetof(struct cap_sqe, addr) == 16);
CAP_PIN(offsetof(struct cap_sqe, len) == 24 && offsetof(struct cap_sqe, result_len) == 28);
CAP_PIN(offsetof(struct cap_sqe, result_addr) == 32);
CAP_PIN(offsetof(struct cap_sqe, pipeline_dep) == 40 && offsetof(struct cap_sqe, call_id) == 48);
CAP_PIN(offsetof(struct cap_sqe, pipeline_field) == 52);
CAP_PIN(offsetof(struct cap_sqe, xfer_cap_count) == 54);
CAP_PIN(offsetof(struct cap_sqe, _reserved0) == 56);

CAP_PIN(sizeof(struct cap_cqe) == 32 && offsetof(struct cap_cqe, user_data) == 0);
CAP_PIN(offsetof(struct cap_cqe, result) == 8 && offsetof(struct cap_cqe, flags) == 12);
CAP_PIN(offsetof(struct cap_cqe, value) == 16);

CAP_PIN(sizeof(struct cap_ring) == 64);
CAP_PIN(offsetof(struct cap_ring, sq_head) == 0 && offsetof(struct cap_ring, sq_tail) == 4);
CAP_PIN(offsetof(struct cap_ring, cq_head) == 8 && offsetof(struct cap_ring, cq_tail) == 12);
CAP_PIN(offsetof(struct cap_ring, sq_entries) == 16 && offsetof(struct cap_ring, cq_entries) == 20);

CAP_PIN(CAP_OP_NOP == 0 && CAP_OP_CALL == 1 && CAP_OP_RELEASE == 2 && CAP_OP_PARK_BENCH == 3);
CAP_PIN(CAP_OP_PARK == 4 && CAP_OP_UNPARK == 5);
CAP_PIN(CAP_SQE_PIPELINE == 1 && CAP_SQE_THREAD_OWNED == 2);
CAP_PIN(CAP_PARK_WOKEN == 0 && CAP_PARK_VALUE_MISMATCH == 1 && CAP_PARK_TIMED_OUT == 2);
CAP_PIN(CAP_PARK_INTERRUPTED == 3);

#endif
