#include "ring.h"

uint32_t capos_ring_cq_entries(uint32_t thread_limit, uint32_t sq_entries)
{
    uint32_t entries = CAP_MIN_CQ_ENTRIES;
    while (entries < thread_limit + sq_entries)
        entries *= 2;
    return entries;
}

static bool is_power_of_two(uint32_t number)
{
    return number != 0 && (number & (number - 1)) == 0;
}

void capos_ring_init(struct capos_ring *ring, struct cap_ring *shared, uint32_t sq_entries,
                     uint32_t cq_entries)
{
    if (!is_power_of_two(sq_entries) || !is_power_of_two(cq_entries))
        capos_port_panic("a ring's size is not a power of two");
    *shared = (struct cap_ring){.sq_entries = sq_entries, .cq_entries = cq_entries};
    *ring = (struct capos_ring){
        .shared = shared,
        .sqes = cap_ring_sqes(shared),
        .cqes = cap_ring_cqes(shared),
        .sq_entries = sq_entries,
        .cq_entries = cq_entries,
    };
}

int capos_ring_ready(struct capos_ring *ring)
{
    /* Acquire: the process has read the entries that it gives back. */
    uint32_t head = __atomic_load_n(&ring->shared->cq_head, __ATOMIC_ACQUIRE);
    if (head - ring->cq_head > ring->cq_tail - ring->cq_head)
        return CAP_ERR_BAD_RING;
    ring->cq_head = head;
    return (int)(ring->cq_tail - head);
}

/* The waiter's own SQEs may be next, or it may have enough CQEs. */
static void alert_waiter(struct capos_ring *ring)
{
    ring->alerts++;
    if (ring->waiter)
        capos_port_unblock(ring->waiter);
}

int capos_ring_consume(struct capos_ring *ring, const struct cap_sqe *sqe, bool may_block,
                       struct capos_promise *promise)
{
    int ready = capos_ring_ready(ring);
    if (ready < 0)
        return ready;
    if ((uint32_t)ready + ring->promised == ring->cq_entries)
        return 0;

    bool credit = may_block && ring->credits + 1 < ring->cq_entries;
    ring->promised++;
    ring->credits += credit;
    *promise = (struct capos_promise){.ring = ring, .user_data = sqe->user_data, .credit = credit};
    __atomic_store_n(&ring->shared->sq_head, ++ring->sq_head, __ATOMIC_RELEASE);
    alert_waiter(ring);
    return 1;
}

static void settle(struct capos_ring *ring, const struct capos_promise *promise)
{
    ring->promised--;
    ring->credits -= promise->credit;
    alert_waiter(ring);
}

int capos_ring_complete(const struct capos_promise *promise, int32_t result, uint64_t value)
{
    struct capos_ring *ring = promise->ring;

    capos_lock(&ring->lock);
    ring->cqes[ring->cq_tail & (ring->cq_entries - 1)] =
        (struct cap_cqe){.user_data = promise->user_data, .result = result, .value = value};
    __atomic_store_n(&ring->shared->cq_tail, ++ring->cq_tail, __ATOMIC_RELEASE);
    settle(ring, promise);
    int ready = capos_ring_ready(ring);
    capos_unlock(&ring->lock);
    return ready;
}

void capos_ring_forfeit(const struct capos_promise *promise)
{
    capos_lock(&promise->ring->lock);
    settle(promise->ring, promise);
    capos_unlock(&promise->ring->lock);
}

void capos_ring_alert(struct capos_ring *ring)
{
    capos_lock(&ring->lock);
    alert_waiter(ring);
    capos_unlock(&ring->lock);
}
