/* What no input may bring about. */
#include "fuzz.h"

/* The ledger, kept a second time */

#define WRAP(result, name, ...)        \
    result __real_##name(__VA_ARGS__); \
    result __wrap_##name(__VA_ARGS__)

WRAP(int, capos_ring_consume, struct capos_ring *ring, const struct cap_sqe *sqe, bool may_block,
     struct capos_promise *promise)
{
    uint32_t pending = ring->shared->sq_tail - ring->sq_head;
    CHECK(!current->promise && (pending > 0 || current->process->scribbled));
    struct cap_sqe submitted = ring->sqes[ring->sq_head % SQ_ENTRIES];
    int taken = __real_capos_ring_consume(ring, sqe, may_block, promise);
    if (taken > 0) {
        current->promise = promise;
        current->sqe = current->process->scribbled ? *sqe : submitted;
    }
    return taken;
}

static struct thread *settle(const struct capos_promise *promise)
{
    for (struct thread *thread = threads; thread < threads + THREADS; thread++) {
        if (thread->promise == promise) {
            thread->promise = NULL;
            CHECK(promise->ring == &thread->process->core.ring);
            return thread;
        }
    }
    capos_port_panic("an SQE is completed twice");
}

/* By the contract's tables. */
static bool is_well_formed_park(const struct cap_sqe *sqe)
{
    if (sqe->method_id || sqe->result_addr || sqe->result_len || sqe->pipeline_field ||
        sqe->xfer_cap_count || sqe->_reserved0 || sqe->addr % 4 != 0 || sqe->addr >= CAP_USER_END)
        return false;
    if (sqe->opcode == CAP_OP_PARK)
        return sqe->flags == CAP_SQE_THREAD_OWNED;
    return !sqe->flags && !sqe->pipeline_dep && !sqe->call_id && sqe->len > 0;
}

static bool is_possible(const struct thread *taker, int32_t result)
{
    const struct cap_sqe *sqe = &taker->sqe;
    if (result < 0)
        return result >= CAP_ERR_NOT_FOUND;
    /* The SQE may have changed while the kernel read it. */
    if (taker->process->scribbled)
        return result <= THREADS;
    if ((sqe->flags & CAP_SQE_THREAD_OWNED) && sqe->call_id != taker->id)
        return false;
    if (sqe->opcode == CAP_OP_PARK)
        return is_well_formed_park(sqe) && result <= CAP_PARK_INTERRUPTED && !taker->polling;
    if (sqe->opcode == CAP_OP_UNPARK)
        return is_well_formed_park(sqe) && (uint32_t)result <= sqe->len && !taker->polling;
    return sqe->opcode <= CAP_OP_RELEASE && result == 0;
}

WRAP(int, capos_ring_complete, const struct capos_promise *promise, int32_t result, uint64_t value)
{
    const struct thread *taker = settle(promise);
    CHECK(promise->user_data == taker->sqe.user_data && is_possible(taker, result));
    return __real_capos_ring_complete(promise, result, value);
}

WRAP(void, capos_ring_forfeit, const struct capos_promise *promise)
{
    struct thread *taker = settle(promise);
    CHECK(taker->core.id == 0);
    taker->process->forfeited++;
    __real_capos_ring_forfeit(promise);
}

void check_ledgers(void)
{
    for (int i = 0; i < PROCESSES; i++) {
        const struct capos_ring *ring = &machine.processes[i]->core.ring;
        if (ring->lock.held)
            continue;
        CHECK(ring->promised <= CQ_ENTRIES);
        CHECK(ring->cq_tail - ring->cq_head <= CQ_ENTRIES - ring->promised);
        CHECK(ring->credits <= ring->promised && ring->credits < CQ_ENTRIES);
    }
}

/* At rest */

static void check_process(const struct process *process)
{
    const struct capos_ring *ring = &process->core.ring;
    uint32_t blocked_on_a_promise = 0;
    for (const struct thread *thread = threads; thread < threads + THREADS; thread++)
        blocked_on_a_promise += thread->process == process && thread->promise;
    CHECK(ring->promised == blocked_on_a_promise && ring->credits == blocked_on_a_promise);
    CHECK(ring->sq_head == ring->cq_tail + ring->promised + process->forfeited);
    CHECK(!ring->lock.held && !process->core.lock.held && !process->core.space_token->owner);
}

static void check_priority(const struct thread *server)
{
    unsigned due = server->core.own_priority;
    for (const struct thread *caller = threads; caller < threads + THREADS; caller++) {
        const struct capos_transfer *call = &caller->core.transfers[caller->core.dispatching];
        if (call->state == CAPOS_SERVED && call->server == &server->core && call->loan > due)
            due = call->loan;
    }
    CHECK(server->core.priority == due && server->port_priority == due);
}

/* If an unblock for no reason ends a wait, then one that was due has been lost. The ring's waiter
 * is the exception, since a process changes its ring without telling the kernel. */
static void check_sleeper(struct thread *thread)
{
    CHECK(thread->core.id != 0);
    if (thread->core.park.queued)
        CHECK(user_bytes(thread->process, thread->core.park.address, sizeof(uint32_t)));
    if (thread->process->core.ring.waiter == &thread->core)
        return;
    const struct capos_promise *promise = thread->promise;
    thread->permit = true;
    run_thread(thread, UINT16_MAX);
    CHECK(thread->job && !is_runnable(thread) && thread->promise == promise);
}

void check_at_rest(void)
{
    for (int i = 0; i < PROCESSES; i++)
        check_process(machine.processes[i]);
    for (struct thread *thread = threads; thread < threads + THREADS; thread++) {
        if (thread->attached)
            check_priority(thread);
        if (thread->job)
            check_sleeper(thread);
    }
}
