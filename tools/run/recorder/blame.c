/* Names the code that made others wait. An unlock that has a sleeper to wake takes the blame for
 * all time that the lock's present waiters have waited and that no earlier unlock has taken.
 *
 * Other unlocks run no code here. A waiter goes to sleep again whenever it wakes to find the lock
 * held, so the holders that are seen are a sample of all, weighted by how long they hold it. */
#include "recorder.h"

enum {
    /* Each thread may have to be read, so each adds this to the least time between two blames. */
    GAP_PER_THREAD_NS = 2000,
    MAX_GAP_NS = 1000000
};

struct blame {
    struct thread *holder;
    uintptr_t base;
    struct row identity;
    int64_t gap_ns;

    uint32_t row;
    int64_t now;
    int64_t since;
    uint64_t total_ns;
};

/* park-run counts a wait in looks, so it may warn of one somewhat before the limit. */
static void note_long_hold(const struct blame *blame, struct thread *waiter, uint32_t sequence,
                           int64_t waited_ns)
{
    if (session->warn_ns == 0 || waited_ns < session->warn_ns / 2)
        return;
    waiter->long_hold =
        (struct long_hold){0, blame->holder->owner, blame->identity.stack, waited_ns};
    PARK_STORE(&waiter->long_hold.sequence, sequence, PARK_RELEASE);
}

/* Returns false if the lock was blamed only just now. The time is then left to a later unlock. */
static bool take_blame(struct blame *blame, struct thread *waiter)
{
    struct tally *tally = &waiter->tally;
    /* Read first: the swap below then fails if the thread has gone on to another wait. */
    int64_t since = PARK_LOAD(&tally->blamed_until, PARK_ACQUIRE);
    if (blame->now == 0)
        blame->now = session_now();
    uint32_t sequence = PARK_LOAD(&waiter->sequence, PARK_ACQUIRE);
    if (sequence % 2 == 0 || waiter->lock != blame->identity.lock ||
        waiter->process != blame->identity.process || since >= blame->now)
        return true;
    if (blame->total_ns == 0 && since != tally->began && blame->now - since < blame->gap_ns)
        return false;
    if (!blame->holder && !(blame->holder = own_record()))
        return false;
    if (!PARK_CAS(&tally->blamed_until, &since, blame->now, PARK_RELAXED))
        return true;

    if (blame->total_ns == 0) {
        blame->identity.stack =
            stack_find(blame->holder, blame->base, blame->now - since >= UNWIND_PERIOD_NS);
        blame->row = row_find(blame->identity);
        blame->since = since;
    }
    note_long_hold(blame, waiter, sequence, blame->now - since);
    /* A wait with a deadline may end long after this unlock, under a holder that is never seen. */
    PARK_STORE(&tally->blamed_row, waiter->timed ? 0 : blame->row, PARK_RELAXED);
    blame->total_ns += (uint64_t)(blame->now - since);
    blame->since = since < blame->since ? since : blame->since;
    return true;
}

static void blame_holder(struct blame *blame)
{
    uint16_t tag = lock_tag(blame->identity.process, blame->identity.lock);
    uint32_t end = session_end(&session->thread_count, MAX_THREADS);
    blame->gap_ns = end < MAX_GAP_NS / GAP_PER_THREAD_NS ? end * GAP_PER_THREAD_NS : MAX_GAP_NS;
    for (uint32_t i = 1; i < end; i++) {
        if (PARK_LOAD(&session->lock_tags[i], PARK_RELAXED) == tag &&
            !take_blame(blame, &session->threads[i]))
            break;
    }
    if (blame->row == 0)
        return;
    struct ledger *ledger = &session->ledger;
    row_add(&ledger->rows[blame->row], (struct totals){1, blame->total_ns, blame->total_ns});
    ledger_add_event(ledger, HOLDER,
                     (struct event){blame->since, blame->now, blame->holder->owner, blame->row});
}

void park_observer_1_wakes(const void *lock, enum park_wait_kind kind)
{
    /* A process gets its record with its first wait. */
    const struct process_state *state = PARK_LOAD(&this_process, PARK_ACQUIRE);
    uint32_t process = state ? PARK_LOAD(&state->process, PARK_RELAXED) : 0;
    if (process == 0 || this_thread.busy || (!session->profile && session->warn_ns == 0))
        return;
    struct blame blame = {
        .base = (uintptr_t)__builtin_frame_address(0),
        .identity = {.lock = (uintptr_t)lock,
                     .process = process,
                     .kind = (uint16_t)kind,
                     .role = HOLDER},
    };
    this_thread.busy = true;
    blame_holder(&blame);
    this_thread.busy = false;
}
