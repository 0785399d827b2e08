/* Sleeping and waking over the ring of a kernel that is linked into this process. */
#include "client.h"

#include "backend.h"
#include "core/dispatch.h"
#include "hosted/host.h"
#include "hosted/resident.h"

struct loan {
    struct capos_caller caller;
    struct capos_hosted_thread *thread;
};

enum {
    STOPPED,
    STARTING,
    RUNNING
};

static unsigned state;
static _Alignas(64) struct capos_client client;

/* The sleepers that found no kernel thread to borrow, and are in the host's futex instead. */
static _Alignas(64) unsigned outsiders;

int capos_platform_enter(const struct capos_caller *caller)
{
    return capos_ring_enter(&CAPOS_CONTAINER(caller, struct loan, caller)->thread->core, 0, 0);
}

void capos_platform_yield(const struct capos_caller *caller, unsigned round)
{
    (void)caller;
    capos_host_give_way(round);
}

__attribute__((cold)) static void start(void)
{
    unsigned stopped = STOPPED;
    if (__atomic_compare_exchange_n(&state, &stopped, STARTING, false, __ATOMIC_ACQUIRE,
                                    __ATOMIC_RELAXED)) {
        capos_resident_start();
        capos_client_init(&client, capos_resident.process.ring.shared, NULL);
        __atomic_store_n(&state, RUNNING, __ATOMIC_RELEASE);
    }
    for (unsigned round = 0; __atomic_load_n(&state, __ATOMIC_ACQUIRE) != RUNNING; round++)
        capos_port_relax(round);
}

static bool borrow(struct loan *loan, bool to_sleep)
{
    if (__atomic_load_n(&state, __ATOMIC_ACQUIRE) != RUNNING)
        start();
    loan->thread = capos_resident_borrow(to_sleep);
    if (!loan->thread)
        return false;
    loan->caller.client = &client;
    loan->caller.thread_id = __atomic_load_n(&loan->thread->core.id, __ATOMIC_RELAXED);
    return true;
}

static void give_back(const struct loan *loan, int32_t result)
{
    if (result < 0)
        capos_port_panic(cap_error_text(result));
    capos_resident_return(loan->thread);
}

/* With the fence in park_backend_wake: the waker sees the count, or the futex sees the new word. */
static bool wait_outside(const uint32_t *word, uint32_t expected, int64_t timeout,
                         bool interruptible)
{
    uint64_t until = capos_port_now() + (uint64_t)timeout;
    __atomic_fetch_add(&outsiders, 1, __ATOMIC_RELAXED);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    enum capos_wakeup wakeup = capos_host_wait(word, expected, until, interruptible);
    __atomic_fetch_sub(&outsiders, 1, __ATOMIC_RELAXED);
    return wakeup == CAPOS_SIGNALLED;
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    struct loan loan;
    if (!borrow(&loan, true))
        return wait_outside(word, expected, timeout, interruptible);
    loan.thread->interruptible = interruptible;
    loan.thread->signalled = false;
    int32_t result = capos_client_park(&loan.caller, capos_resident.park_space, word, expected,
                                       capos_client_timeout(timeout));
    /* A wake that comes while the handler runs makes the result CAP_PARK_WOKEN. */
    bool signalled = loan.thread->signalled;
    give_back(&loan, result);
    return signalled;
}

bool park_backend_wake(const uint32_t *word, bool all)
{
    struct loan loan;
    for (unsigned round = 0; !borrow(&loan, false); round++)
        capos_host_give_way(round);
    int32_t woken =
        capos_client_unpark(&loan.caller, capos_resident.park_space, word, all ? INT32_MAX : 1);
    give_back(&loan, woken);
    if (woken > 0 && !all)
        return true;
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (__atomic_load_n(&outsiders, __ATOMIC_RELAXED) == 0)
        return woken > 0;
    capos_host_wake(word);
    return true;
}

/* A thread in a signal handler stays in the kernel's park table. */
const bool park_backend_sees_stops = false;

/* The child starts the kernel afresh when it first needs it, so a fork before an exec is cheap. */
void park_backend_after_fork(void)
{
    __atomic_store_n(&state, STOPPED, __ATOMIC_RELAXED);
    __atomic_store_n(&outsiders, 0, __ATOMIC_RELAXED);
    capos_host_after_fork();
}
