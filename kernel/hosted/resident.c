#include "resident.h"

enum {
    SQ_ENTRIES = CAP_DEFAULT_SQ_ENTRIES,
    CQ_ENTRIES = 2048,
    GROUP = 32,
    GROUPS = CAPOS_RESIDENT_THREADS / GROUP,
    WAKERS_GROUPS = (CAPOS_RESIDENT_THREADS - CAPOS_RESIDENT_SLEEPERS) / GROUP
};

_Static_assert(CAPOS_RESIDENT_THREADS + SQ_ENTRIES <= CQ_ENTRIES, "every thread needs a credit");
_Static_assert(CAPOS_RESIDENT_THREADS % GROUP == 0 && WAKERS_GROUPS > 0, "whole groups");

struct capos_resident capos_resident;

static _Alignas(64) struct {
    struct cap_ring header;
    struct cap_sqe sqes[SQ_ENTRIES];
    struct cap_cqe cqes[CQ_ENTRIES];
} ring;

static struct capos_cap_slot cap_slot;
static struct capos_thread_slot slots[CAPOS_RESIDENT_THREADS];

/* The lowest free one is lent, so the pages of the others are never touched. */
static struct seat {
    _Alignas(64) struct capos_hosted_thread thread;
} seats[CAPOS_RESIDENT_THREADS];

static _Alignas(64) uint32_t on_loan[GROUPS];
static uint32_t ever_lent[GROUPS];

/* A fork may have caught the parent's other threads at any step. */
static void forget_threads(void)
{
    for (unsigned group = 0; group < GROUPS; group++) {
        for (uint32_t lent = ever_lent[group]; lent != 0; lent &= lent - 1)
            seats[group * GROUP + (unsigned)__builtin_ctz(lent)] = (struct seat){0};
        ever_lent[group] = 0;
        on_loan[group] = 0;
    }
    for (unsigned i = 0; i < CAPOS_RESIDENT_THREADS && slots[i].thread; i++)
        slots[i] = (struct capos_thread_slot){0};
    capos_token_pool_reset();
}

void capos_resident_start(void)
{
    const struct capos_process_setup setup = {
        .ring = &ring.header,
        .sq_entries = SQ_ENTRIES,
        .cq_entries = CQ_ENTRIES,
        .caps = &cap_slot,
        .cap_limit = 1,
        .threads = slots,
        .thread_limit = CAPOS_RESIDENT_THREADS,
        .priority_ceiling = CAP_PRIORITY_DEFAULT,
    };
    struct capos_process *process = &capos_resident.process;
    struct capos_cpu cpu = {0};
    forget_threads();
    capos_process_init(process, &setup);
    capos_resident.park_space =
        (uint32_t)capos_cap_create(&cpu, &process->caps, CAP_TYPE_PARK_SPACE, NULL);
}

static struct capos_hosted_thread *lend(unsigned index)
{
    struct capos_hosted_thread *thread = &seats[index].thread;
    if (!thread->core.cpu) {
        __atomic_fetch_or(&ever_lent[index / GROUP], 1U << index % GROUP, __ATOMIC_ACQUIRE);
        thread->core.cpu = &thread->cpu;
        thread->cpu.number = index;
        if (capos_thread_attach(&thread->core, &capos_resident.process, CAP_PRIORITY_DEFAULT) < 0)
            capos_port_panic("the resident process refuses a thread");
    }
    thread->yields = 0;
    return thread;
}

struct capos_hosted_thread *capos_resident_borrow(bool to_sleep)
{
    for (unsigned group = to_sleep ? WAKERS_GROUPS : 0; group < GROUPS; group++) {
        uint32_t lent = __atomic_load_n(&on_loan[group], __ATOMIC_RELAXED);
        while (lent != UINT32_MAX) {
            if (__atomic_compare_exchange_n(&on_loan[group], &lent, lent | (lent + 1), false,
                                            __ATOMIC_ACQUIRE, __ATOMIC_RELAXED))
                return lend(group * GROUP + (unsigned)__builtin_ctz(~lent));
        }
    }
    return NULL;
}

void capos_resident_return(struct capos_hosted_thread *thread)
{
    unsigned index = thread->cpu.number;
    __atomic_fetch_and(&on_loan[index / GROUP], ~(1U << index % GROUP), __ATOMIC_RELEASE);
}
