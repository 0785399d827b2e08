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

INLINE bool try_lock(uint32_t *held)
{
    return !__atomic_exchange_n(held, 1, __ATOMIC_ACQUIRE);
}

/* These locks cannot park, since parking needs them. Neither is held across a cap_enter. */
INLINE void lock(const struct capos_caller *caller, uint32_t *held)
{
    if (!try_lock(held))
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

/* Needs the lock, and room. */
INLINE void append(struct capos_client *client, struct cap_ring *ring, uint32_t tail,
                   struct cap_sqe sqe)
{
    client->sqes[tail & client->sq_mask] = sqe;
    if (sqe.flags & CAP_SQE_THREAD_OWNED)
        client->owned_end = tail + 1;
    __atomic_store_n(&ring->sq_tail, tail + 1, __ATOMIC_RELEASE);
}

INLINE int submit(const struct capos_caller *caller, struct cap_sqe sqe)
{
    struct capos_client *client = caller->client;
    bool owned = (sqe.flags & CAP_SQE_THREAD_OWNED) != 0;
    lock(caller, &client->submission_lock);
    int failure = has_room(client, owned) ? 0 : await_room(caller, owned);
    if (failure != 0)
        return failure;
    append(client, client->ring, __atomic_load_n(&client->ring->sq_tail, __ATOMIC_RELAXED), sqe);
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

static __attribute__((noinline)) int32_t collect(const struct capos_caller *caller,
                                                 const struct slot *slot, int entered)
{
    if (!is_filled(slot))
        drain(caller, entered);
    return is_filled(slot) ? slot->cqe.result : await_slot(caller, slot);
}

INLINE uint64_t name_of(const struct slot *slot)
{
    return CAPOS_CLIENT_RESERVED | (uintptr_t)slot;
}

static __attribute__((noinline)) int32_t exchange(const struct capos_caller *caller,
                                                  struct cap_sqe sqe, struct slot *slot)
{
    sqe.user_data = name_of(slot);
    int failure = submit(caller, sqe);
    return failure != 0 ? failure : collect(caller, slot, capos_platform_enter(caller));
}

/* These two do nothing, and return false, unless the thread has that side of the ring to itself. */

INLINE bool submit_alone(struct capos_client *client, struct cap_sqe sqe)
{
    struct cap_ring *ring = client->ring;
    if (!try_lock(&client->submission_lock))
        return false;
    uint32_t head = __atomic_load_n(&ring->sq_head, __ATOMIC_ACQUIRE);
    bool alone = __atomic_load_n(&ring->sq_tail, __ATOMIC_RELAXED) == head;
    if (alone)
        append(client, ring, head, sqe);
    unlock(&client->submission_lock);
    return alone;
}

INLINE bool collect_alone(struct capos_client *client, uint64_t user_data, int32_t *result)
{
    struct cap_ring *ring = client->ring;
    if (!try_lock(&client->completion_lock))
        return false;
    uint32_t head = __atomic_load_n(&ring->cq_head, __ATOMIC_RELAXED);
    uint32_t tail = __atomic_load_n(&ring->cq_tail, __ATOMIC_ACQUIRE);
    const struct cap_cqe *cqe = &client->cqes[head & client->cq_mask];
    bool alone = tail == head + 1 && cqe->user_data == user_data && client->failure == 0;
    if (alone) {
        *result = cqe->result;
        __atomic_store_n(&ring->cq_head, tail, __ATOMIC_RELEASE);
    }
    unlock(&client->completion_lock);
    return alone;
}

/* An exchange of which only the result is wanted. Most need no waiting and no routing. */
INLINE int32_t request(const struct capos_caller *caller, struct cap_sqe sqe)
{
    struct slot slot;
    slot.filled = false;
    sqe.user_data = name_of(&slot);
    if (__builtin_expect(!submit_alone(caller->client, sqe), 0))
        return exchange(caller, sqe, &slot);
    int entered = capos_platform_enter(caller);
    int32_t result;
    if (__builtin_expect(entered == 1 && collect_alone(caller->client, sqe.user_data, &result), 1))
        return result;
    return collect(caller, &slot, entered);
}

int32_t capos_client_park(const struct capos_caller *caller, uint32_t space, const uint32_t *word,
                          uint32_t expected, uint64_t timeout)
{
    struct cap_sqe sqe = {
        .opcode = CAP_OP_PARK,
        .flags = CAP_SQE_THREAD_OWNED,
        .cap_id = space,
        .addr = (uintptr_t)word,
        .len = expected,
        .pipeline_dep = timeout,
        .call_id = caller->thread_id,
    };
    return request(caller, sqe);
}

int32_t capos_client_unpark(const struct capos_caller *caller, uint32_t space, const uint32_t *word,
                            uint32_t most)
{
    struct cap_sqe sqe = {
        .opcode = CAP_OP_UNPARK,
        .cap_id = space,
        .addr = (uintptr_t)word,
        .len = most,
    };
    return request(caller, sqe);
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
