/* cap_enter. Nearly every one is made for a single park or unpark that its own thread has just
 * queued, so that case is tried first. Anything else, and anything amiss, is left untouched for
 * the dispatcher to judge. */
#include "dispatch.h"

#include "process.h"
#include "thread.h"

/* The process may be writing the SQE, so each field that is used is read once. */
static inline struct cap_sqe copy_of(const struct cap_sqe *sqe)
{
    return (struct cap_sqe){
        .cap_id = __atomic_load_n(&sqe->cap_id, __ATOMIC_RELAXED),
        .user_data = __atomic_load_n(&sqe->user_data, __ATOMIC_RELAXED),
        .addr = __atomic_load_n(&sqe->addr, __ATOMIC_RELAXED),
        .len = __atomic_load_n(&sqe->len, __ATOMIC_RELAXED),
    };
}

static inline uint64_t as_number(const void *bytes, size_t size)
{
    uint64_t number = 0;
    __builtin_memcpy(&number, bytes, size);
    return number;
}

static inline bool has_shape(const struct cap_sqe *sqe, uint8_t opcode, uint8_t flags,
                             uint32_t owner)
{
    const uint8_t start[] = {opcode, flags, 0, 0}; /* and method_id */
    const uint32_t end[] = {owner, 0};             /* and pipeline_field and xfer_cap_count */
    const char *bytes = (const char *)sqe;
    return as_number(bytes, sizeof start) == as_number(start, sizeof start) &&
           as_number(bytes + offsetof(struct cap_sqe, call_id), sizeof end) ==
               as_number(end, sizeof end) &&
           (sqe->result_len | sqe->result_addr | sqe->_reserved0) == 0;
}

/* These two are called with the ring's lock, and release it unless they return false. */
static inline bool unpark(struct capos_thread *self, struct capos_ring *ring,
                          const struct cap_sqe *sqe, int *ready)
{
    if (!has_shape(sqe, CAP_OP_UNPARK, 0, 0) || sqe->pipeline_dep)
        return false;
    struct cap_sqe copy = copy_of(sqe);
    struct capos_promise promise;
    if (capos_ring_consume(ring, &copy, false, &promise) <= 0)
        return false;
    capos_unlock(&ring->lock);
    *ready =
        capos_ring_complete(&promise, capos_park_wake(self, copy.cap_id, copy.addr, copy.len), 0);
    return true;
}

static inline bool park(struct capos_thread *self, struct capos_ring *ring,
                        const struct cap_sqe *sqe, int *ready)
{
    uint32_t id = __atomic_load_n(&self->id, __ATOMIC_RELAXED);
    if (!has_shape(sqe, CAP_OP_PARK, CAP_SQE_THREAD_OWNED, id) || id == 0)
        return false;
    struct cap_sqe copy = copy_of(sqe);
    copy.pipeline_dep = __atomic_load_n(&sqe->pipeline_dep, __ATOMIC_RELAXED);
    struct capos_promise promise;
    if (capos_ring_consume(ring, &copy, true, &promise) <= 0)
        return false;
    capos_unlock(&ring->lock);

    int32_t result =
        capos_park_wait(self, copy.cap_id, copy.addr, copy.len, copy.pipeline_dep, &promise);
    if (result != CAPOS_PARK_SETTLED && !capos_thread_is_killed(self)) {
        *ready = capos_ring_complete(&promise, result, 0);
        return true;
    }
    if (result != CAPOS_PARK_SETTLED)
        capos_ring_forfeit(&promise);
    capos_lock(&ring->lock);
    *ready = capos_ring_ready(ring);
    capos_unlock(&ring->lock);
    return true;
}

__attribute__((flatten)) int capos_ring_enter(struct capos_thread *self, uint64_t min_complete,
                                              uint64_t timeout)
{
    if (min_complete > 0 || capos_thread_is_killed(self))
        return capos_ring_visit(self, min_complete, timeout);

    struct capos_ring *ring = &self->process->ring;
    capos_lock(&ring->lock);
    if (capos_ring_submitted(ring) == 1) {
        const struct cap_sqe *sqe = &ring->sqes[ring->sq_head & (ring->sq_entries - 1)];
        int ready;
        if (unpark(self, ring, sqe, &ready) || park(self, ring, sqe, &ready))
            return ready;
    }
    capos_unlock(&ring->lock);
    return capos_ring_visit(self, 0, 0);
}
