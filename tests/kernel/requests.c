#include "requests.h"

struct cap_sqe nop_sqe(void)
{
    static _Atomic uint64_t serial;
    return (struct cap_sqe){.user_data = UINT64_C(0xfeed) << 48 | ADD(serial, 1)};
}

struct cap_sqe park_sqe(const struct actor *owner, const void *word, uint32_t expected,
                        uint64_t timeout)
{
    struct cap_sqe sqe = nop_sqe();
    sqe.opcode = CAP_OP_PARK;
    sqe.flags = CAP_SQE_THREAD_OWNED;
    sqe.call_id = owner->id;
    sqe.cap_id = owner->process->park;
    sqe.addr = ADDRESS(word);
    sqe.len = expected;
    sqe.pipeline_dep = timeout;
    return sqe;
}

struct cap_sqe unpark_sqe(const struct process *process, const void *word, uint32_t most)
{
    struct cap_sqe sqe = nop_sqe();
    sqe.opcode = CAP_OP_UNPARK;
    sqe.cap_id = process->park;
    sqe.addr = ADDRESS(word);
    sqe.len = most;
    return sqe;
}

struct cap_sqe call_sqe(const struct actor *owner, uint32_t cap, unsigned method,
                        const void *parameters, uint32_t size)
{
    struct cap_sqe sqe = nop_sqe();
    sqe.opcode = CAP_OP_CALL;
    sqe.flags = owner ? CAP_SQE_THREAD_OWNED : 0;
    sqe.call_id = owner ? owner->id : 0;
    sqe.cap_id = cap;
    sqe.method_id = (uint16_t)method;
    sqe.addr = ADDRESS(parameters);
    sqe.len = size;
    return sqe;
}

uint32_t sq_pending(const struct process *process)
{
    return process->ring->sq_tail - __atomic_load_n(&process->ring->sq_head, __ATOMIC_ACQUIRE);
}

uint32_t cq_ready(const struct process *process)
{
    return __atomic_load_n(&process->ring->cq_tail, __ATOMIC_ACQUIRE) - process->ring->cq_head;
}

uint64_t submit(struct process *process, struct cap_sqe sqe)
{
    struct cap_ring *ring = process->ring;
    REQUIRE(sq_pending(process) < ring->sq_entries);
    cap_ring_sqes(ring)[ring->sq_tail % ring->sq_entries] = sqe;
    __atomic_store_n(&ring->sq_tail, ring->sq_tail + 1, __ATOMIC_RELEASE);
    return sqe.user_data;
}

struct cap_cqe claim(struct process *process, uint64_t user_data)
{
    struct cap_ring *ring = process->ring;
    REQUIRE(cq_ready(process) <= ring->cq_entries);
    while (cq_ready(process) > 0) {
        REQUIRE(process->kept_count < COUNT_OF(process->kept));
        process->kept[process->kept_count++] =
            cap_ring_cqes(ring)[ring->cq_head % ring->cq_entries];
        __atomic_store_n(&ring->cq_head, ring->cq_head + 1, __ATOMIC_RELEASE);
    }
    struct cap_cqe found = {.result = NO_CQE};
    for (unsigned i = process->kept_count; i-- > 0;) {
        if (process->kept[i].user_data == user_data) {
            REQUIRE_EQ(found.result, NO_CQE);
            found = process->kept[i];
            process->kept[i] = process->kept[--process->kept_count];
        }
    }
    REQUIRE(found.flags == 0 && found._reserved0 == 0);
    return found;
}

int64_t perform(struct actor *actor, struct cap_sqe sqe)
{
    submit(actor->process, sqe);
    REQUIRE(ENTER(actor) > 0);
    struct cap_cqe cqe = claim(actor->process, sqe.user_data);
    REQUIRE(cqe.result != NO_CQE);
    return cqe.result == 0 ? (int64_t)cqe.value : cqe.result;
}

void fill_cq(struct process *process, uint32_t room)
{
    const struct capos_ring *ring = &process->core->ring;
    while (cq_ready(process) + ring->credits + room < ring->cq_entries) {
        submit(process, nop_sqe());
        ENTER(process->main);
        REQUIRE_EQ(sq_pending(process), 0);
    }
}

struct sleeper sleep_in(struct process *process, struct cap_sqe sqe)
{
    struct actor *actor = new_actor(process);
    sqe.call_id = actor->id;
    submit(process, sqe);
    BLOCK(actor, CAP_SYS_ENTER, 0, 0);
    return (struct sleeper){actor, sqe.user_data};
}

struct sleeper sleep_on(struct process *process, const void *word, uint64_t timeout)
{
    return sleep_in(process, park_sqe(process->main, word, 0, timeout));
}

int32_t outcome(struct sleeper sleeper)
{
    REQUIRE(finish(sleeper.actor) >= 0);
    return result_of(sleeper.actor->process, sleeper.user_data);
}

int64_t ask(struct actor *actor, uint32_t cap, unsigned method)
{
    return perform(actor, call_sqe(actor, cap, method, NULL, 0));
}

int64_t tell(struct actor *actor, uint32_t cap, unsigned method, uint64_t value)
{
    return perform(actor, call_sqe(actor, cap, method, &value, sizeof value));
}

int64_t derive(struct actor *actor, uint32_t cap, uint64_t rights, uint64_t badge)
{
    struct cap_derive limit = {rights, badge};
    return perform(actor, call_sqe(actor, cap, CAP_DERIVE, &limit, sizeof limit));
}

int64_t release(struct actor *actor, uint32_t cap)
{
    struct cap_sqe sqe = nop_sqe();
    sqe.opcode = CAP_OP_RELEASE;
    sqe.cap_id = cap;
    return perform(actor, sqe);
}

static uint32_t created(int64_t id)
{
    if (id <= 0)
        fail("cannot make an object: %s", cap_error_text(id));
    return (uint32_t)id;
}

uint32_t new_notification(void)
{
    return created(ask(me, home->factory, CAP_FACTORY_NOTIFICATION));
}

uint32_t new_endpoint(void)
{
    return created(ask(me, home->factory, CAP_FACTORY_ENDPOINT));
}

uint32_t new_memory(size_t pages)
{
    return created(tell(me, home->factory, CAP_FACTORY_MEMORY, pages * CAP_PAGE_SIZE));
}

uint32_t bind_new_notification(struct actor *actor)
{
    uint32_t notification = new_notification();
    REQUIRE_EQ(tell(actor, home->control, CAP_THREAD_BIND_NOTIFICATION, notification), 0);
    return notification;
}

void signal_bits(uint32_t notification, uint64_t bits)
{
    REQUIRE_EQ(SYS(me, CAP_SYS_SIGNAL, notification, bits), 0);
}

uint64_t poll_bits(uint32_t notification)
{
    REQUIRE_EQ(SYS(me, CAP_SYS_POLL, notification), 0);
    return OUT(me, 0);
}
