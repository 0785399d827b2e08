/* The ring client: how the threads of one process share its ring. It is freestanding, and the same
 * for the hosted and the booted kernel.
 *
 * A thread writes its SQE under the submission lock, drops the lock and enters the kernel. The
 * SQE's user_data names a slot on that thread's stack, and whichever thread drains the CQE fills
 * the slot. */
#ifndef PARK_BACKENDS_CAPOS_CLIENT_H
#define PARK_BACKENDS_CAPOS_CLIENT_H

#include <capos/ring.h>

#include <stdbool.h>

/* Every user_data with this bit belongs to the client. */
#define CAPOS_CLIENT_RESERVED (UINT64_C(1) << 63)

struct capos_client;

/* Gets each CQE outside the reserved namespace, on whichever thread drains it. It runs under the
 * completion lock, so it must not block or use the client. */
typedef void capos_client_handler(struct capos_client *client, const struct cap_cqe *cqe);

struct capos_client {
    struct cap_ring *ring;
    struct cap_sqe *sqes;
    struct cap_cqe *cqes;
    uint32_t sq_mask;
    uint32_t cq_mask;
    capos_client_handler *handler;

    uint32_t submission_lock;
    uint32_t owned_end; /* the index after the last thread-owned SQE */

    uint32_t completion_lock;
    int failure; /* 0, or the error of a cap_enter: a slot may be gone, so none is filled again */
};

/* One thread of the process. */
struct capos_caller {
    struct capos_client *client;
    uint32_t thread_id;
};

/* What a platform supplies. */

/* cap_enter(0, 0) on the calling thread. */
int capos_platform_enter(const struct capos_caller *caller);

/* Lets another thread run, sooner or later even one of lower priority. `round` counts the yields of
 * this wait from 0. */
void capos_platform_yield(const struct capos_caller *caller, unsigned round);

/* What the client offers. A negative result is a cap_error. Once a cap_enter has failed, which
 * takes a damaged ring or a killed process, every call returns that error. */

/* `handler` may be null, and those CQEs are then dropped. */
void capos_client_init(struct capos_client *client, struct cap_ring *ring,
                       capos_client_handler *handler);

/* Returns a cap_park_result. `space` is a ParkSpace or a SharedParkSpace. */
int32_t capos_client_park(const struct capos_caller *caller, uint32_t space, const uint32_t *word,
                          uint32_t expected, uint64_t timeout);

/* Returns how many it woke. */
int32_t capos_client_unpark(const struct capos_caller *caller, uint32_t space, const uint32_t *word,
                            uint32_t most);

/* Submits any SQE, as given but for its user_data, and returns the result of its CQE. Unless `cqe`
 * is null it gets that CQE, with the user_data of `sqe`. */
int32_t capos_client_call(const struct capos_caller *caller, const struct cap_sqe *sqe,
                          struct cap_cqe *cqe);

/* Queues an SQE whose CQE goes to the handler, and returns 0. It enters the kernel only to make
 * room. A reserved user_data is CAP_ERR_INVALID, and so is a thread-owned SQE, which would hold up
 * the ring until its owner came back. */
int capos_client_post(const struct capos_caller *caller, const struct cap_sqe *sqe);

/* Enters the kernel once, and drains the CQ. Returns 0. */
int capos_client_poll(const struct capos_caller *caller);

/* The seam's timeout as the ring wants it. */
static inline uint64_t capos_client_timeout(int64_t timeout)
{
    return timeout == INT64_MAX ? CAP_FOREVER : (uint64_t)timeout;
}

#endif
