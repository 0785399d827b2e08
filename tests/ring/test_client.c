/* The ring client, on a platform that can stop a thread on either side of its cap_enter. */
#include "unit.h"

#include "capos/client.h"
#include "hosted/machine.h"

#include <sched.h>

enum {
    ACTORS = 8,
    NOT_YET = INT32_MIN
};

struct actor {
    struct capos_caller caller;
    struct capos_thread *thread;
    uint32_t word;
    atomic_bool stop_before;
    atomic_bool stop_after;
    atomic_bool stopped;
    atomic_int entries;
    atomic_int result;
};

static struct capos_process *process;
static struct cap_ring *ring;
static struct capos_client client;
static uint32_t space;
static struct actor actors[ACTORS];
static struct actor *const self = &actors[0];
static uint64_t handled;

TestSuite(client, .init = harness_start);

static void stop_while(struct actor *actor, atomic_bool *flag)
{
    if (PEEK(*flag)) {
        POKE(actor->stopped, true);
        AWAIT(!PEEK(*flag));
    }
}

int capos_platform_enter(const struct capos_caller *caller)
{
    struct actor *actor = CAPOS_CONTAINER(caller, struct actor, caller);
    struct cap_syscall call = {.code = CAP_SYS_ENTER};
    stop_while(actor, &actor->stop_before);
    capos_hosted_syscall(actor->thread, &call);
    ADD(actor->entries, 1);
    stop_while(actor, &actor->stop_after);
    return (int)call.code;
}

void capos_platform_yield(UNUSED const struct capos_caller *caller, unsigned round)
{
    if (round < 4)
        sched_yield();
    else
        sleep_for(30 * US);
}

/* Tests post 1, 2, 3 and so on. */
static void handle(UNUSED struct capos_client *owner, const struct cap_cqe *cqe)
{
    REQUIRE_EQ(cqe->user_data, ++handled);
}

static void start(uint32_t sq_entries, uint32_t cq_entries)
{
    process = capos_hosted_create(&(struct capos_hosted_setup){
        .sq_entries = sq_entries, .cq_entries = cq_entries, .host_addresses = true});
    REQUIRE(process);
    ring = process->ring.shared;
    space = (uint32_t)capos_hosted_grant(process, CAP_TYPE_PARK_SPACE);
    capos_client_init(&client, ring, handle);
    for (struct actor *actor = actors; actor < actors + ACTORS; actor++) {
        int64_t id = capos_hosted_attach(process, &actor->thread);
        REQUIRE(id > 0);
        actor->caller = (struct capos_caller){&client, (uint32_t)id};
        POKE(actor->result, NOT_YET);
    }
}

static uint32_t load(const uint32_t *index)
{
    return __atomic_load_n(index, __ATOMIC_RELAXED);
}

static uint32_t queued(void)
{
    return load(&ring->sq_tail) - load(&ring->sq_head);
}

static void park(void *argument)
{
    struct actor *actor = argument;
    POKE(actor->result, capos_client_park(&actor->caller, space, &actor->word, 0, CAP_FOREVER));
}

static int32_t unpark(const struct actor *waker, const struct actor *sleeper)
{
    return capos_client_unpark(&waker->caller, space, &sleeper->word, 1);
}

static void unpark_self(void *argument)
{
    struct actor *actor = argument;
    POKE(actor->result, unpark(actor, self));
}

static void await_sleep(const struct actor *actor)
{
    AWAIT(capos_hosted_is_asleep(actor->thread));
}

/* As if it were preempted with its SQE at the head. */
static struct worker *stall_a_park(struct actor *actor)
{
    POKE(actor->stop_before, true);
    struct worker *worker = SPAWN(park, actor);
    AWAIT(PEEK(actor->stopped));
    return worker;
}

Test(client, a_park_that_does_not_block_gives_the_kernels_result)
{
    start(0, 0);
    const struct capos_caller *caller = &self->caller;
    cr_assert_eq(capos_client_park(caller, space, &self->word, 1, CAP_FOREVER),
                 CAP_PARK_VALUE_MISMATCH);
    cr_assert_eq(capos_client_park(caller, space, &self->word, 0, 0), CAP_PARK_TIMED_OUT);
    cr_assert_eq(capos_client_park(caller, CAP_NONE, &self->word, 0, 0), CAP_ERR_BAD_CAP);
    cr_assert_eq(unpark(self, self), 0);
    cr_assert_eq(PEEK(self->entries), 4);
}

Test(client, a_call_gives_its_cqe_with_the_callers_own_user_data)
{
    start(0, 0);
    struct cap_cqe cqe;
    struct cap_sqe sqe = {.opcode = CAP_OP_CALL,
                          .method_id = CAP_TIMER_NOW,
                          .cap_id = (uint32_t)capos_hosted_grant(process, CAP_TYPE_TIMER),
                          .user_data = UINT64_MAX};
    int64_t before = monotonic_now();
    cr_assert_eq(capos_client_call(&self->caller, &sqe, &cqe), 0);
    cr_assert_eq(cqe.user_data, UINT64_MAX);
    cr_assert((int64_t)cqe.value >= before && (int64_t)cqe.value <= monotonic_now());
    cr_assert_eq(handled, 0);
}

Test(client, a_parked_thread_holds_no_lock_so_a_sibling_can_wake_it)
{
    start(0, 0);
    struct worker *worker = SPAWN(park, &actors[1]);
    await_sleep(&actors[1]);
    cr_assert(load(&client.submission_lock) == 0 && load(&client.completion_lock) == 0);
    cr_assert_eq(unpark(self, &actors[1]), 1);
    join(worker);
    cr_assert_eq(PEEK(actors[1].result), CAP_PARK_WOKEN);
}

Test(client, a_thread_finds_its_result_after_a_sibling_has_drained_its_cqe)
{
    start(1, 2);
    POKE(actors[1].stop_after, true);
    actors[1].word = 1;
    struct worker *worker = SPAWN(park, &actors[1]);
    AWAIT(PEEK(actors[1].stopped));
    cr_assert_eq(load(&ring->cq_tail) - load(&ring->cq_head), 1);

    /* These also write over the CQE. */
    for (int i = 0; i < 4; i++)
        cr_assert_eq(unpark(self, self), 0);
    cr_assert_eq(load(&ring->cq_tail), load(&ring->cq_head));
    POKE(actors[1].stop_after, false);
    join(worker);
    cr_assert_eq(PEEK(actors[1].result), CAP_PARK_VALUE_MISMATCH);
    cr_assert_eq(PEEK(actors[1].entries), 1);
    cr_assert_eq(handled, 0);
}

Test(client, a_park_does_not_queue_behind_another_threads)
{
    start(0, 0);
    stall_a_park(&actors[1]);
    SPAWN(park, &actors[2]);
    AWAIT(PEEK(actors[2].entries) > 1);
    cr_assert_eq(queued(), 1);

    POKE(actors[1].stop_before, false);
    for (int i = 1; i <= 2; i++) {
        await_sleep(&actors[i]);
        cr_assert_eq(unpark(self, &actors[i]), 1);
    }
    join_all();
}

Test(client, a_wake_behind_a_preempted_owner_returns_only_once_it_has_run)
{
    start(0, 0);
    stall_a_park(self);
    struct worker *waker = SPAWN(unpark_self, &actors[1]);
    AWAIT(PEEK(actors[1].entries) > 2 || PEEK(waker->finished));
    cr_assert_eq(PEEK(actors[1].result), NOT_YET);
    cr_assert_eq(queued(), 2);

    /* The wake must not pass the park between its SQE's consumption and its sleep. */
    POKE(actors[1].stop_before, true);
    AWAIT(PEEK(actors[1].stopped));
    POKE(self->stop_before, false);
    await_sleep(self);
    POKE(actors[1].stop_before, false);
    join_all();
    cr_assert(PEEK(actors[1].result) == 1 && PEEK(self->result) == CAP_PARK_WOKEN);
    cr_assert_eq(queued(), 0);
}

Test(client, a_post_cannot_claim_the_reserved_namespace_or_be_owned)
{
    start(0, 0);
    struct cap_sqe reserved = {.user_data = CAPOS_CLIENT_RESERVED | 1};
    struct cap_sqe owned = {.flags = CAP_SQE_THREAD_OWNED, .call_id = self->caller.thread_id};
    cr_assert_eq(capos_client_post(&self->caller, &reserved), CAP_ERR_INVALID);
    cr_assert_eq(capos_client_post(&self->caller, &owned), CAP_ERR_INVALID);
    cr_assert_eq(queued(), 0);
}

Test(client, posts_and_calls_get_through_full_queues_and_each_cqe_finds_its_owner)
{
    start(4, 2);
    struct worker *worker = SPAWN(park, &actors[1]);
    await_sleep(&actors[1]);
    for (uint64_t i = 1; i <= 50; i++)
        cr_assert_eq(capos_client_post(&self->caller, &(struct cap_sqe){.user_data = i}), 0);
    cr_assert_eq(unpark(self, &actors[1]), 1);
    join(worker);
    cr_assert_eq(PEEK(actors[1].result), CAP_PARK_WOKEN);
    cr_assert_eq(handled, 50);
}

Test(client, a_damaged_ring_fails_every_later_call_and_no_stale_slot_is_filled)
{
    start(0, 0);
    ring->cq_head += 100;
    cr_assert_eq(unpark(self, self), CAP_ERR_BAD_RING);
    ring->cq_head -= 100;
    cr_assert_eq(unpark(self, self), CAP_ERR_BAD_RING);
    cr_assert_eq(capos_client_poll(&self->caller), CAP_ERR_BAD_RING);
    cr_assert(ring->cq_tail == 2 && ring->cq_head == 0);
}

Test(client, a_kill_ends_a_park_with_an_error)
{
    start(0, 0);
    struct worker *worker = SPAWN(park, &actors[1]);
    await_sleep(&actors[1]);
    capos_process_kill(process);
    join(worker);
    cr_assert_eq(PEEK(actors[1].result), CAP_ERR_STALE_THREAD);
}

enum {
    RALLIES = 500
};

static atomic_int wakes_counted;
static atomic_int parks_woken;

/* Four pairs take turns, with no timeout to rescue a lost wake. */
static void rally(int index)
{
    struct actor *actor = &actors[index];
    struct actor *partner = &actors[index ^ 1];
    for (uint32_t turn = 0; turn < RALLIES; turn++) {
        while (load(&actor->word) + (index % 2 == 0) == turn) {
            int32_t result = capos_client_park(&actor->caller, space, &actor->word,
                                               turn - (index % 2 == 0), CAP_FOREVER);
            REQUIRE(result == CAP_PARK_WOKEN || result == CAP_PARK_VALUE_MISMATCH);
            ADD(parks_woken, result == CAP_PARK_WOKEN);
        }
        __atomic_store_n(&partner->word, turn + 1, __ATOMIC_RELAXED);
        ADD(wakes_counted, unpark(actor, partner));
    }
}

Test(client, many_threads_share_a_small_ring_while_its_indices_wrap)
{
    start(2, 16);
    uint32_t index = UINT32_MAX - RALLIES;
    process->ring.sq_head = process->ring.cq_head = process->ring.cq_tail = index;
    ring->sq_head = ring->sq_tail = ring->cq_head = ring->cq_tail = index;
    run_together(ACTORS, rally);
    cr_assert_eq(PEEK(wakes_counted), PEEK(parks_woken));
    cr_assert(ring->sq_head == ring->sq_tail && ring->cq_head == ring->sq_tail);
    cr_assert(ring->sq_tail < index && process->ring.promised == 0);
}
