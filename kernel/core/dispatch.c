/* Takes SQEs off the ring, checks their shape, and runs them. */
#include "dispatch.h"

#include "method.h"
#include "process.h"
#include "thread.h"

/* One visit to the ring. It takes only the SQEs that were there when it began, so that other
 * threads cannot keep it in the kernel. */
struct visit {
    struct capos_thread *self;
    struct capos_ring *ring;
    bool interrupt;
    bool parked;                /* the thread has slept in a park */
    bool held_up;               /* it stopped short of the end */
    uint32_t end;               /* the SQ's tail when it began */
    uint32_t head;              /* of the SQE that it looked at last */
    uint32_t alerts;            /* the ring's, at that time */
    int ready;                  /* the number of CQEs when it stopped, or an error */
    struct capos_thread *owner; /* of the SQE that stopped it, if that was the reason */
};

static bool is_owned(const struct cap_sqe *sqe)
{
    return sqe->flags & CAP_SQE_THREAD_OWNED;
}

static bool is_well_formed(const struct cap_sqe *sqe)
{
    if ((sqe->flags & ~CAP_SQE_THREAD_OWNED) || (!is_owned(sqe) && sqe->call_id) ||
        (sqe->pipeline_field | sqe->xfer_cap_count | sqe->_reserved0))
        return false;

    uint64_t call_fields = sqe->method_id | sqe->result_addr | sqe->result_len;
    switch (sqe->opcode) {
    case CAP_OP_PARK:
        return is_owned(sqe) && !call_fields;
    case CAP_OP_UNPARK:
        return !is_owned(sqe) && !(call_fields | sqe->pipeline_dep);
    case CAP_OP_CALL:
        return !sqe->pipeline_dep;
    case CAP_OP_RELEASE:
        return !(call_fields | sqe->pipeline_dep | sqe->addr | sqe->len);
    case CAP_OP_NOP:
        return !(call_fields | sqe->pipeline_dep | sqe->addr | sqe->len | sqe->cap_id);
    default:
        return false;
    }
}

static int check_shape(const struct cap_sqe *sqe)
{
    if (is_well_formed(sqe))
        return 0;
    bool known = sqe->opcode <= CAP_OP_UNPARK && sqe->opcode != CAP_OP_PARK_BENCH;
    return known ? CAP_ERR_INVALID : CAP_ERR_UNSUPPORTED;
}

static bool may_block(const struct cap_sqe *sqe)
{
    if (sqe->opcode != CAP_OP_CALL)
        return sqe->opcode == CAP_OP_PARK;
    const struct capos_method *method = capos_method_find(sqe->method_id);
    return method && capos_method_blocks(method);
}

/* Returns whether this thread may consume the SQE, and if so sets *error to what is wrong with it.
 * One that is malformed, or whose owner is gone, must not hold up the ring. */
static bool admit(struct visit *visit, const struct cap_sqe *sqe, int *error)
{
    if (visit->interrupt &&
        (is_owned(sqe) || sqe->opcode == CAP_OP_PARK || sqe->opcode == CAP_OP_UNPARK))
        return false;
    uint32_t own_id = __atomic_load_n(&visit->self->id, __ATOMIC_RELAXED);
    if (own_id == 0)
        return false;

    *error = check_shape(sqe);
    if (*error || !is_owned(sqe) || sqe->call_id == own_id)
        return true;
    *error = CAP_ERR_STALE_THREAD;
    visit->owner = capos_thread_find(visit->self->process, sqe->call_id);
    return !visit->owner;
}

/* Needs the lock. The process may be writing the SQE, so nothing reads it but this copy. */
static bool take(struct visit *visit, struct cap_sqe *sqe, int *error,
                 struct capos_promise *promise)
{
    struct capos_ring *ring = visit->ring;
    visit->head = ring->sq_head;
    visit->alerts = ring->alerts;
    visit->owner = NULL;
    int taken = 0;
    if (visit->head != visit->end) {
        *sqe = ring->sqes[visit->head & (ring->sq_entries - 1)];
        __atomic_signal_fence(__ATOMIC_SEQ_CST);
        if (admit(visit, sqe, error))
            taken = capos_ring_consume(ring, sqe, !*error && may_block(sqe), promise);
    }
    visit->held_up = taken <= 0 && visit->head != visit->end;
    if (taken <= 0)
        visit->ready = taken < 0 ? taken : capos_ring_ready(ring);
    return taken > 0;
}

/* Returns an error, a result, or for a CALL the CQE's value. */
static int64_t run(struct capos_thread *self, const struct cap_sqe *sqe,
                   const struct capos_promise *promise)
{
    switch (sqe->opcode) {
    case CAP_OP_PARK:
        return capos_park_wait(self, sqe->cap_id, sqe->addr, sqe->len, sqe->pipeline_dep, promise);
    case CAP_OP_UNPARK:
        return capos_park_wake(self, sqe->cap_id, sqe->addr, sqe->len);
    case CAP_OP_CALL:
        return capos_method_call(self, sqe, promise->credit);
    case CAP_OP_RELEASE:
        return capos_cap_release(self->cpu, &self->process->caps, sqe->cap_id);
    default:
        return 0;
    }
}

/* Returns whether it posted the CQE itself, and so knows how many are ready. */
static bool finish(struct visit *visit, const struct cap_sqe *sqe,
                   const struct capos_promise *promise, int64_t outcome)
{
    if (outcome == CAPOS_PARK_SETTLED) {
        visit->parked = true;
        return false;
    }
    if (capos_thread_is_killed(visit->self) && is_owned(sqe)) {
        capos_ring_forfeit(promise);
        return false;
    }
    if (sqe->opcode == CAP_OP_CALL && outcome >= 0)
        visit->ready = capos_ring_complete(promise, 0, (uint64_t)outcome);
    else
        visit->ready = capos_ring_complete(promise, (int32_t)outcome, 0);
    return true;
}

/* While the lock was free, others may have taken any number of SQEs, so that even the head's
 * distance from the end says nothing. Only the tail does. */
static void resume(struct visit *visit)
{
    struct capos_ring *ring = visit->ring;
    capos_lock(&ring->lock);
    uint32_t pending = capos_ring_submitted(ring);
    if (pending > ring->sq_entries || visit->end - ring->sq_head > pending)
        visit->end = ring->sq_head;
}

/* Takes the lock, as resume does, unless the tail is out of range. */
static bool begin(struct visit *visit)
{
    struct capos_ring *ring = visit->ring;
    capos_lock(&ring->lock);
    uint32_t pending = capos_ring_submitted(ring);
    visit->end = ring->sq_head + pending;
    if (pending > ring->sq_entries)
        capos_unlock(&ring->lock);
    return pending <= ring->sq_entries;
}

/* Called with the lock, which it releases. */
static inline void drain(struct visit *visit)
{
    struct capos_ring *ring = visit->ring;
    struct cap_sqe sqe;
    struct capos_promise promise;
    int error = 0;

    while (take(visit, &sqe, &error, &promise)) {
        capos_unlock(&ring->lock);
        int64_t outcome = error ? error : run(visit->self, &sqe, &promise);
        if (finish(visit, &sqe, &promise, outcome) && visit->head + 1 == visit->end)
            return;
        resume(visit);
    }
    capos_unlock(&ring->lock);
}

/* Sleeps as the ring's one waiter, unless the ring has changed since the visit stopped: what held
 * up this thread's SQEs may be gone. */
static int await_change(struct visit *visit, uint64_t min_complete, uint64_t deadline)
{
    struct capos_ring *ring = visit->ring;

    capos_lock(&ring->lock);
    int ready = capos_ring_ready(ring);
    bool satisfied = ready < 0 || (uint64_t)ready >= min_complete;
    bool busy = ring->waiter != NULL;
    bool changed = visit->held_up && ring->alerts != visit->alerts;
    if (satisfied || busy) {
        capos_unlock(&ring->lock);
        return satisfied ? 0 : CAP_ERR_BUSY;
    }
    ring->waiter = visit->self;
    capos_unlock(&ring->lock);

    if (changed) {
        capos_thread_yield(visit->self, NULL);
        capos_port_unblock(visit->self);
    }
    int error = capos_thread_block(visit->self, deadline);
    if (!error && deadline != CAPOS_NEVER && capos_port_now() >= deadline)
        error = CAP_ERR_TIMED_OUT;

    capos_lock(&ring->lock);
    ring->waiter = NULL;
    capos_unlock(&ring->lock);
    return error;
}

__attribute__((noinline)) static int wait_for_completions(struct visit *visit,
                                                          uint64_t min_complete, uint64_t timeout)
{
    uint64_t deadline = capos_thread_begin_wait(visit->self, timeout);
    int error = 0;
    /* A sibling may have read a park's CQE before its thread ran again, so a park ends the wait. */
    while (!error && !visit->parked && visit->ready >= 0 && (uint64_t)visit->ready < min_complete) {
        error = await_change(visit, min_complete, deadline);
        if (error == CAP_ERR_BUSY)
            return error;
        resume(visit);
        drain(visit);
    }
    return visit->ready;
}

__attribute__((noinline)) int capos_ring_visit(struct capos_thread *self, uint64_t min_complete,
                                               uint64_t timeout)
{
    struct visit visit = {.self = self, .ring = &self->process->ring};
    if (min_complete > visit.ring->cq_entries)
        return CAP_ERR_INVALID;
    if (!begin(&visit))
        return CAP_ERR_BAD_RING;

    drain(&visit);
    if (visit.owner) {
        capos_thread_yield(self, visit.owner);
        resume(&visit);
        drain(&visit);
    }
    if (min_complete > 0 && timeout > 0)
        return wait_for_completions(&visit, min_complete, timeout);
    return visit.ready;
}

void capos_ring_poll(struct capos_thread *self)
{
    struct visit visit = {.self = self, .ring = &self->process->ring, .interrupt = true};
    if (begin(&visit))
        drain(&visit);
}
