/* What libpark calls around each wait for a lock. */
#include "recorder.h"

#include <errno.h>

enum {
    /* On average a thread unwinds once in this time, which is some fifty times what it costs. */
    UNWIND_PERIOD_NS = 200000,
    UNWIND_BURST = 1024
};

static bool may_unwind(void)
{
    int64_t now = session_now();
    int64_t earliest = now - (int64_t)UNWIND_BURST * UNWIND_PERIOD_NS;
    if (this_thread.unwound_until < earliest)
        this_thread.unwound_until = earliest;
    if (this_thread.unwound_until > now)
        return false;
    this_thread.unwound_until += UNWIND_PERIOD_NS;
    return true;
}

static uint32_t lock_module(uint64_t lock)
{
    int saved_errno = errno;
    uint32_t module = module_of((uintptr_t)lock);
    errno = saved_errno;
    return module;
}

static uint32_t find_row(const struct thread *thread, uint64_t lock, uint32_t capacity)
{
    uint64_t place = (uint64_t)thread->process << 40 | (uint64_t)thread->kind << 32 | thread->stack;
    uint64_t key = mix(mix(0, place), lock);
    struct table table = {session->row_index, MAX_ROWS, session->rows, sizeof(struct row)};
    uint32_t index = table_find(table, key);
    if (index == 0 && (index = session_take(&session->row_count, capacity)) != 0) {
        session->rows[index] = (struct row){
            .key = key,
            .lock = lock,
            .process = thread->process,
            .stack = thread->stack,
            .lock_module = lock_module(lock),
            .kind = thread->kind,
        };
        table_publish(table, key, index);
    }
    return index;
}

static uint32_t row_of_wait(const struct thread *thread)
{
    uint32_t row = find_row(thread, thread->lock, MAX_NAMED_ROWS);
    return row != 0 ? row : find_row(thread, 0, MAX_ROWS);
}

static uint32_t find_stack(struct thread *thread, uintptr_t base)
{
    uint32_t unloads = PARK_LOAD(&this_process->unloads, PARK_RELAXED) + 1;
    if (this_thread.unloads != unloads) {
        this_thread.unloads = unloads;
        stack_forget_all(thread);
    }
    uint32_t stack = stack_recall(thread, base);
    /* Any wait may be the one that a deadlock report must show. */
    if (stack == 0 && (session->deadlock || may_unwind()))
        stack = stack_unwind(thread, base);
    return stack;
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
    tally_settle(session, tally, thread->owner);

    PARK_FENCE(PARK_RELEASE); /* the last wait's end, before the fields of this one */
    thread->stack = find_stack(thread, (uintptr_t)__builtin_frame_address(0));
    if (session->deadlock)
        thread->lock_module = lock_module((uintptr_t)lock);
    thread->lock = (uintptr_t)lock;
    thread->kind = kind;
    thread->timed = timed;
    uint32_t row = 0;
    if (session->profile && thread->kind != WAIT_JOIN && (row = row_of_wait(thread)) == 0)
        PARK_FETCH_ADD(&session->waits_lost, 1, PARK_RELAXED);
    tally->began = session_now(); /* last, to leave the recorder's own time out */
    tally->ended = 0;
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
            thread->stack = stack_unwind(thread, (uintptr_t)__builtin_frame_address(0));
            uint32_t row = row_of_wait(thread);
            thread->tally.row = row != 0 ? row : thread->tally.row;
        }
    }
    this_thread.busy = false;
}

const struct park_observer park_observer_1 = {begins, ends};
