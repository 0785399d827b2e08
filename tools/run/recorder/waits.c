/* What libpark calls around each wait for a lock. */
#include "recorder.h"

static uint32_t find_row_within(struct row row, uint32_t capacity)
{
    struct ledger *ledger = &session->ledger;
    uint64_t place = (uint64_t)row.process << 41 | (uint64_t)row.role << 40 |
                     (uint64_t)row.kind << 32 | row.stack;
    row.key = mix(mix(0, place), row.lock);
    struct table table = {session->row_index, MAX_ROWS, ledger->rows, sizeof row};
    uint32_t index = table_find(table, row.key);
    if (index == 0 && (index = session_take(&ledger->row_count, capacity)) != 0) {
        row.lock_module = module_of((uintptr_t)row.lock);
        ledger->rows[index] = row;
        table_publish(table, row.key, index);
    }
    return index;
}

uint32_t row_find(struct row identity)
{
    uint32_t row = find_row_within(identity, MAX_NAMED_ROWS);
    identity.lock = 0;
    return row != 0 ? row : find_row_within(identity, MAX_ROWS);
}

static uint32_t row_of_wait(const struct thread *thread)
{
    return row_find((struct row){.lock = thread->lock,
                                 .process = thread->process,
                                 .stack = thread->stack,
                                 .kind = (uint16_t)thread->kind,
                                 .role = WAITER});
}

/* The tags share cache lines, so one is written only if it changes. */
static void show_to_holders(const struct thread *thread)
{
    uint16_t *place = &session->lock_tags[thread - session->threads];
    uint16_t tag = lock_tag(thread->process, thread->lock);
    if (PARK_LOAD(place, PARK_RELAXED) != tag)
        PARK_STORE(place, tag, PARK_RELAXED);
}

static void *begins(const void *lock, enum park_wait_kind kind, bool timed)
{
    if (this_thread.busy)
        return NULL;
    this_thread.busy = true;
    struct thread *thread = own_record();
    if (!thread) {
        this_thread.busy = false;
        return NULL;
    }
    struct tally *tally = &thread->tally;
    tally_settle(&session->ledger, tally, thread->owner);

    PARK_FENCE(PARK_RELEASE); /* the last wait's end, before the fields of this one */
    /* Any wait may be the one that a deadlock or a warning must show. */
    bool watched = session->deadlock || session->warn_ns != 0;
    thread->stack = stack_find(thread, (uintptr_t)__builtin_frame_address(0), watched);
    if (watched)
        thread->lock_module = module_of((uintptr_t)lock);
    thread->lock = (uintptr_t)lock;
    thread->kind = kind;
    thread->timed = timed;
    show_to_holders(thread);
    uint32_t row = 0;
    if (session->profile && thread->kind != WAIT_JOIN && (row = row_of_wait(thread)) == 0)
        PARK_FETCH_ADD(&session->waits_lost, 1, PARK_RELAXED);
    tally->began = session_now(); /* last, to leave the recorder's own time out */
    tally->ended = 0;
    PARK_STORE(&tally->blamed_row, 0, PARK_RELAXED);
    PARK_STORE(&tally->blamed_until, tally->began, PARK_RELEASE);
    PARK_STORE(&tally->row, row, PARK_RELEASE);
    PARK_STORE(&thread->sequence, thread->sequence + 1, PARK_RELEASE);
    return thread;
}

static void ends(void *wait)
{
    struct thread *thread = wait;
    /* After a fork from a signal handler or a detach hook, the record is the parent's. */
    if (this_thread.process == PARK_LOAD(&this_process->process, PARK_RELAXED) &&
        thread == this_thread.record) {
        thread->tally.ended = session_now();
        PARK_STORE(&thread->sequence, thread->sequence + 1, PARK_RELEASE);
        /* A wait this long can afford the stack that it was refused, and matters most. */
        if (thread->stack == 0 && thread->tally.row != 0 &&
            thread->tally.ended - thread->tally.began >= UNWIND_PERIOD_NS) {
            thread->stack = stack_find(thread, (uintptr_t)__builtin_frame_address(0), true);
            uint32_t row = row_of_wait(thread);
            thread->tally.row = row != 0 ? row : thread->tally.row;
        }
    }
    this_thread.busy = false;
}

const struct park_observer park_observer_1 = {begins, ends};
