#include "client.h"

#define INLINE static inline __attribute__((always_inline))
#define COLD static __attribute__((noinline, cold))

enum {
    SPINS = 32 /* before a waiting thread takes the other for preempted */
};

/* Its owner may return as soon as `filled` is set. */
struct slot {
    struct cap_cqe cqe;
    bool filled;
};

void capos_client_init(struct capos_client *client, struct cap_ring *ring,
                       capos_client_handler *handler)
{
    *client = (struct capos_client){
        .ring = ring,
        .sqes = cap_ring_sqes(ring),
        .cqes = cap_ring_cqes(ring),
        .sq_mask = ring->sq_entries - 1,
        .cq_mask = ring->cq_entries - 1,
        .handler = handler,
    };
}

static void relax(const struct capos_caller *caller, unsigned round)
{
    if (round >= SPINS) {
        capos_platform_yield(caller, round - SPINS);
        return;
    }
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

COLD void contend(const struct capos_caller *caller, uint32_t *held)
{
    unsigned round = 0;
    do {
        relax(caller, round++);
    } while (__atomic_load_n(held, __ATOMIC_RELAXED) ||
             __atomic_exchange_n(held, 1, __ATOMIC_ACQUIRE));
}

/* These locks cannot park, since parking needs them. Neither is held across a cap_enter. */
INLINE void lock(const struct capos_caller *caller, uint32_t *held)
{
    if (__atomic_exchange_n(held, 1, __ATOMIC_ACQUIRE))
        contend(caller, held);
}

INLINE void unlock(uint32_t *held)
{
    __atomic_store_n(held, 0, __ATOMIC_RELEASE);
}

INLINE void route(struct capos_client *client, const struct cap_cqe *cqe)
{
    if (cqe->user_data & CAPOS_CLIENT_RESERVED) {
        struct slot *slot = (struct slot *)(uintptr_t)(cqe->user_data & ~CAPOS_CLIENT_RESERVED);
        slot->cqe = *cqe;
        __atomic_store_n(&slot->filled, true, __ATOMIC_RELEASE);
    } else if (client->handler) {
        client->handler(client, cqe);
    }
}

/* Empties the CQ after a cap_enter that returned `entered`. Returns 0 or the client's failure. */
INLINE int drain(const struct capos_caller *caller, int entered)
{
    struct capos_client *client = caller->client;
    struct cap_ring *ring = client->ring;
    lock(caller, &client->completion_lock);
    if (entered < 0 && client->failure == 0)
        client->failure = entered;
    int failure = client->failure;
    if (failure == 0) {
        uint32_t head = __atomic_load_n(&ring->cq_head, __ATOMIC_RELAXED);
        uint32_t tail = __atomic_load_n(&ring->cq_tail, __ATOMIC_ACQUIRE);
        for (; head != tail; head++)
            route(client, &client->cqes[head & client->cq_mask]);
        __atomic_store_n(&ring->cq_head, head, __ATOMIC_RELEASE);
    }
    unlock(&client->completion_lock);
    return failure;
}

int capos_client_poll(const struct capos_caller *caller)
{
    return drain(caller, capos_platform_enter(caller));
}

/* Only its owner can consume a thread-owned SQE, so a queue of them would force the scheduler to
 * run their owners in one exact order. Hence the ring holds at most one. Needs the lock. */
INLINE bool has_room(const struct capos_client *client, bool owned)
{
    uint32_t head = __atomic_load_n(&client->ring->sq_head, __ATOMIC_ACQUIRE);
    uint32_t queued = __atomic_load_n(&client->ring->sq_tail, __ATOMIC_RELAXED) - head;
    if (queued == 0)
        return true;
    return queued <= client->sq_mask && !(owned && client->owned_end - head - 1 < queued);
}

/* Entered with the submission lock, which it still has if it returns 0. The thread that is in the
 * way is most often just entering the kernel. Later on, a cap_enter yields to it. */
COLD int await_room(const struct capos_caller *caller, bool owned)
{
    struct capos_client *client = caller->client;
    for (unsigned round = 0; !has_room(client, owned); round++) {
        uint32_t head = __atomic_load_n(&client->ring->sq_head, __ATOMIC_RELAXED);
        unlock(&client->submission_lock);
        int failure = round >= SPINS ? capos_client_poll(caller) : 0;
        if (failure != 0)
            return failure;
        if (__atomic_load_n(&client->ring->sq_head, __ATOMIC_RELAXED) == head)
            relax(caller, round);
        lock(caller, &client->submission_lock);
    }
    return 0;
}

INLINE int submit(const struct capos_caller *caller, struct cap_sqe sqe)
{
    struct capos_client *client = caller->client;
    bool owned = (sqe.flags & CAP_SQE_THREAD_OWNED) != 0;
    lock(caller, &client->submission_lock);
    int failure = has_room(client, owned) ? 0 : await_room(caller, owned);
    if (failure != 0)
        return failure;
    uint32_t tail = __atomic_load_n(&client->ring->sq_tail, __ATOMIC_RELAXED);
    client->sqes[tail & client->sq_mask] = sqe;
    if (owned)
        client->owned_end = tail + 1;
    __atomic_store_n(&client->ring->sq_tail, tail + 1, __ATOMIC_RELEASE);
    unlock(&client->submission_lock);
    return 0;
}

INLINE bool is_filled(const struct slot *slot)
{
    return __atomic_load_n(&slot->filled, __ATOMIC_ACQUIRE);
}

/* One cap_enter was not enough: the CQ was full, another thread's SQE was at the head, or a sibling
 * has consumed this one and is still at work on it. */
COLD int32_t await_slot(const struct capos_caller *caller, const struct slot *slot)
{
    for (unsigned round = 0; !is_filled(slot); round++) {
        int failure = capos_client_poll(caller);
        if (failure != 0)
            return failure;
        if (!is_filled(slot))
            relax(caller, round);
    }
    return slot->cqe.result;
}

INLINE int32_t exchange(const struct capos_caller *caller, struct cap_sqe sqe, struct slot *slot)
{
    slot->filled = false;
    sqe.user_data = CAPOS_CLIENT_RESERVED | (uintptr_t)slot;
    int failure = submit(caller, sqe);
    if (failure != 0)
        return failure;
    int entered = capos_platform_enter(caller);
    if (!is_filled(slot))
        drain(caller, entered);
    return is_filled(slot) ? slot->cqe.result : await_slot(caller, slot);
}

int32_t capos_client_park(const struct capos_caller *caller, uint32_t space, const uint32_t *word,
                          uint32_t expected, uint64_t timeout)
{
    struct slot slot;
    struct cap_sqe sqe = {
        .opcode = CAP_OP_PARK,
        .flags = CAP_SQE_THREAD_OWNED,
        .cap_id = space,
        .addr = (uintptr_t)word,
        .len = expected,
        .pipeline_dep = timeout,
        .call_id = caller->thread_id,
    };
    return exchange(caller, sqe, &slot);
}

int32_t capos_client_unpark(const struct capos_caller *caller, uint32_t space, const uint32_t *word,
                            uint32_t most)
{
    struct slot slot;
    struct cap_sqe sqe = {
        .opcode = CAP_OP_UNPARK,
        .cap_id = space,
        .addr = (uintptr_t)word,
        .len = most,
    };
    return exchange(caller, sqe, &slot);
}

int32_t capos_client_call(const struct capos_caller *caller, const struct cap_sqe *sqe,
                          struct cap_cqe *cqe)
{
    struct slot slot = {0};
    int32_t result = exchange(caller, *sqe, &slot);
    if (cqe) {
        *cqe = slot.cqe;
        cqe->user_data = sqe->user_data;
        cqe->result = result;
    }
    return result;
}

int capos_client_post(const struct capos_caller *caller, const struct cap_sqe *sqe)
{
    if ((sqe->user_data & CAPOS_CLIENT_RESERVED) || (sqe->flags & CAP_SQE_THREAD_OWNED))
        return CAP_ERR_INVALID;
    return submit(caller, *sqe);
}
