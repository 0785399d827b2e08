/* The public parking lot, through a lock and a gate that are built on it. */
#include "all.h"
#include "guard.h"

#include <park/lot.h>

enum {
    LOCKED = 1,
    HAS_PARKED = 2,
    /* A round uses a few of many addresses, so that some rounds have two in one bucket. */
    WORDS = 512,
    LOCKS = 4
};

/* Only the first byte is ever set, so it can be compared at any size. */
union word {
    uint8_t state;
    uint64_t whole __attribute__((aligned(8)));
};

/* Every unlock that finds a waiter hands over, and trusts `more`: if that is wrongly false, the
 * rest of the queue is stranded. */
struct handoff_lock {
    union word *word;
    const void *heir; /* the argument of the waiter that was last dequeued */
    bool more;        /* what the last unpark said */
    bool more_was_wrong;
};

struct locks {
    union word words[WORDS];
    struct handoff_lock locks[LOCKS];
    struct guard guards[LOCKS];
};

struct claim {
    const union word *word;
};

static bool change(union word *word, uint8_t from, uint8_t to)
{
    return __atomic_compare_exchange_n(&word->state, &from, to, false, __ATOMIC_ACQ_REL,
                                       __ATOMIC_RELAXED);
}

static bool still_contended(void *arg)
{
    const struct claim *claim = arg;
    return __atomic_load_n(&claim->word->state, __ATOMIC_RELAXED) == (LOCKED | HAS_PARKED);
}

static park_status park_on(struct claim *claim, struct worker *worker)
{
    union word expected = {.whole = 0};
    expected.state = LOCKED | HAS_PARKED;
    if (worker_one_in(worker, 4))
        return park_wait_if(claim->word, still_contended, claim, worker->deadline, worker->flags);
    return park_wait(claim->word, &expected, (size_t)1 << worker_random(worker, 4), claim,
                     worker->deadline, worker->flags);
}

static bool acquire(struct handoff_lock *lock, struct worker *worker)
{
    struct claim claim = {lock->word};
    park_status status = PARK_AGAIN;
    worker_begin_timed(worker, "park_wait");
    while (status == PARK_AGAIN) {
        if (change(lock->word, 0, LOCKED))
            return worker_end_timed(worker, PARK_OK);
        change(lock->word, LOCKED, LOCKED | HAS_PARKED);
        status = park_on(&claim, worker);
    }
    if (status == PARK_OK && lock->heir != &claim)
        worker_fail(worker, "park_wait returned PARK_OK to a thread that was not dequeued");
    return worker_end_timed(worker, status);
}

static void hand_over(void *context, park_unparked unparked)
{
    struct handoff_lock *lock = context;
    uint8_t state = unparked.more ? LOCKED | HAS_PARKED : LOCKED;
    lock->more_was_wrong |= lock->more && !unparked.found;
    lock->more = unparked.more;
    lock->heir = unparked.arg;
    __atomic_store_n(&lock->word->state, unparked.found ? state : 0, __ATOMIC_RELEASE);
}

static void prepare_locks(void *state, const struct round *round)
{
    struct locks *all = state;
    unsigned share = WORDS / LOCKS;
    for (unsigned i = 0; i < LOCKS; i++)
        all->locks[i].word = &all->words[i * share + (round->variant >> (7 * i)) % share];
}

static void work_locks(void *state, struct worker *worker)
{
    struct locks *all = state;
    unsigned in_use = 1 + (worker->round->variant >> 28) % LOCKS;
    while (worker_competes(worker)) {
        unsigned i = worker_random(worker, in_use);
        struct handoff_lock *lock = &all->locks[i];
        if (!acquire(lock, worker))
            continue;
        guard_visit(&all->guards[i], worker);
        if (!change(lock->word, LOCKED, 0))
            park_unpark_one(lock->word, hand_over, lock);
        worker_count(worker);
    }
}

static void check_locks(void *state, struct worker *worker)
{
    struct locks *all = state;
    bool waiters_can_leave = worker->round->timeouts || worker->round->signals;
    guard_check(all->guards, LOCKS, worker);
    for (unsigned i = 0; i < LOCKS; i++) {
        const struct handoff_lock *lock = &all->locks[i];
        worker_expect(worker, "the lock's word at rest", lock->word->whole, 0);
        worker_expect(worker, "the queue's length at rest", park_unpark_all(lock->word), 0);
        if (lock->more_was_wrong && !waiters_can_leave)
            worker_fail(worker, "park_unpark_one reported more waiters, but there were none");
    }
}

const struct scenario lot_one_scenario = {
    .name = "lot-one",
    .summary = "hand-off locks on park_wait and park_unpark_one",
    .state_size = sizeof(struct locks),
    .competitive = true,
    .prepare = prepare_locks,
    .work = work_locks,
    .check = check_locks,
};

struct gate {
    uint32_t opened; /* the number of steps that may be passed */
};

static void await_opening(struct gate *gate, unsigned step, struct worker *worker)
{
    for (;;) {
        uint32_t opened = __atomic_load_n(&gate->opened, __ATOMIC_ACQUIRE);
        if (opened > step)
            return;
        worker_begin_timed(worker, "park_wait");
        park_status status =
            park_wait(&gate->opened, &opened, sizeof opened, NULL, worker->deadline, worker->flags);
        worker->tallies[TALLY_RECEIVED] += status == PARK_OK;
        worker_end_timed(worker, status == PARK_AGAIN ? PARK_OK : status);
    }
}

static void work_gate(void *state, struct worker *worker)
{
    struct gate *gate = state;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        if (worker_leads(worker, step)) {
            worker_pause(worker);
            __atomic_store_n(&gate->opened, step + 1, __ATOMIC_RELEASE);
            if (worker_one_in(worker, 4))
                worker->tallies[TALLY_SENT] += park_unpark_one(&gate->opened, NULL, NULL);
            worker->tallies[TALLY_SENT] += park_unpark_all(&gate->opened);
        } else {
            await_opening(gate, step, worker);
        }
        worker_count(worker);
    }
}

static void check_gate(void *state, struct worker *worker)
{
    struct gate *gate = state;
    const u64 *totals = worker->round->totals;
    if (totals[TALLY_RECEIVED] != totals[TALLY_SENT])
        worker_fail(worker, "%llu waits returned PARK_OK, but %llu threads were dequeued",
                    totals[TALLY_RECEIVED], totals[TALLY_SENT]);
    worker_expect(worker, "the gate's queue length at rest", park_unpark_all(&gate->opened), 0);
}

const struct scenario lot_all_scenario = {
    .name = "lot-all",
    .summary = "park_unpark_all against timeouts: PARK_OK only if dequeued",
    .state_size = sizeof(struct gate),
    .work = work_gate,
    .check = check_gate,
};
