#include "rwmutex_slots.h"

#include "rwmutex.h"
#include "thread.h"

#ifndef PARK_READ_SLOTS
#define PARK_READ_SLOTS 1024
#endif

/* The simulator has too few threads to fill them all. */
#ifndef PARK_USABLE_SLOTS
#define PARK_USABLE_SLOTS PARK_READ_SLOTS
#endif

enum {
    FREE = 0
};

/* A cell is FREE, or the address of a lock that a reader holds, or is about to check is still
 * biased. A thread's nth hint is for the nth cell of a slot. It uses the first hint that is not in
 * use, so two threads on one cache line soon meet in its first cell. */
static struct slot {
    _Alignas(PARK_CACHE_LINE) uintptr_t cells[PARK_SLOT_CELLS];
} slots[PARK_READ_SLOTS];

/* Writers scan up to here. It grows before any slot beyond it is filled. */
static _Alignas(PARK_CACHE_LINE) uint32_t last_slot;

static _Alignas(PARK_CACHE_LINE) uint32_t revokers[PARK_BUCKETS];

static inline uintptr_t *cell_of(const struct park_locals *locals, unsigned hint)
{
    return &slots[locals->slot_hints[hint].slot].cells[hint];
}

static inline bool is_in_use(const struct park_locals *locals, unsigned hint)
{
    return locals->hints_in_use >> hint & 1;
}

/* This and the next return PARK_SLOT_CELLS if there is none, which is never in use. */
static inline unsigned spare_hint(const struct park_locals *locals)
{
    /* A branch is predicted, where counting the bits would hold up the locked instruction. */
    unsigned hint = 0;
    while (is_in_use(locals, hint))
        hint++;
    return hint;
}

/* A thread has at most one hint for a lock. */
static inline unsigned find_hint(const struct park_locals *locals, const park_rwmutex *rw)
{
    unsigned hint = 0;
    while (hint < PARK_SLOT_CELLS && locals->slot_hints[hint].rw != rw)
        hint++;
    return hint;
}

static inline bool fill_cell(uintptr_t *cell, const park_rwmutex *rw)
{
    uintptr_t reads = FREE;
    return PARK_CAS(cell, &reads, (uintptr_t)rw, PARK_SEQ_CST);
}

/* Release for a writer that finds the cell free. If it fails, the load acquires the count that a
 * writer has added, or what the reader that emptied the cell did. */
static inline bool empty_cell(uintptr_t *cell, const park_rwmutex *rw)
{
    uintptr_t reads = (uintptr_t)rw;
    if (PARK_LIKELY(PARK_CAS(cell, &reads, FREE, PARK_RELEASE)))
        return true;
    PARK_LOAD(cell, PARK_ACQUIRE);
    return false;
}

/* Whether a thread that has filled a cell holds a read lock, there or in the count. */
static inline bool confirm(struct park_locals *locals, unsigned hint, const park_rwmutex *rw)
{
    if (PARK_UNLIKELY(!(PARK_LOAD(&rw->state, PARK_SEQ_CST) & BIASED)))
        return !empty_cell(cell_of(locals, hint), rw);
    locals->hints_in_use |= 1U << hint;
    return true;
}

/* An inline unlock releases from the count, and leaves its hint marked as in use. Acquire, as
 * above: a read lock that is still held will now be released from the count. */
static void forget_emptied_cells(struct park_locals *locals)
{
    for (unsigned hint = 0; locals->hints_in_use >> hint != 0; hint++) {
        if (is_in_use(locals, hint) && PARK_LOAD(cell_of(locals, hint), PARK_ACQUIRE) !=
                                           (uintptr_t)locals->slot_hints[hint].rw)
            locals->hints_in_use &= ~(1U << hint);
    }
}

/* Moves on at random, and further from a later slot, so that a crowd spreads out in few steps and a
 * few readers stay near the first. */
static void move_to_next_slot(struct park_locals *locals)
{
    uint32_t slot = locals->read_slot;
    uint32_t hash = ((uint32_t)((uintptr_t)locals / PARK_CACHE_LINE) + slot) * UINT32_C(0x9e3779b1);
    uint32_t next = slot + 1 + (hash >> 16) % (slot / 4 + 1);
    if (next >= PARK_USABLE_SLOTS)
        next = 0;
    /* Not what a failed compare-and-swap has read: a writer's scan might stop short of that. */
    for (uint32_t last; (last = PARK_LOAD(&last_slot, PARK_SEQ_CST)) < next;)
        PARK_CAS(&last_slot, &last, next, PARK_SEQ_CST);
    locals->read_slot = next;
}

/* A thread stays with a slot until it finds its cell taken, so readers that run at the same time
 * drift apart. Each begins at the first, so the slots of threads that have ended are used again. */
bool park_slot_enter(park_rwmutex *rw)
{
    struct park_locals *locals = park_locals();
    forget_emptied_cells(locals);
    unsigned old = find_hint(locals, rw);
    unsigned hint = spare_hint(locals);
    if (hint == PARK_SLOT_CELLS || is_in_use(locals, old))
        return false;
    if (old != PARK_SLOT_CELLS)
        locals->slot_hints[old].rw = NULL;
    /* A whole pass, wherever it begins: readers that give up would fight over the word. */
    for (unsigned passes = 0; !fill_cell(&slots[locals->read_slot].cells[hint], rw);) {
        move_to_next_slot(locals);
        if (locals->read_slot == 0 && ++passes == 2)
            return false;
    }
    locals->slot_hints[hint] = (struct park_slot_hint){rw, locals->read_slot};
    park_thread_self()->slot_read = rw;
    return confirm(locals, hint, rw);
}

/* While slot_read names the lock, the inline unlock of version 0.1.0 calls the library. Otherwise
 * it first tries a compare-and-swap, which is right too but takes the word's cache line. So it
 * names the first hint's lock, except during a read through a later hint. */
static inline void name_if_later(unsigned hint, park_rwmutex *rw)
{
    if (PARK_UNLIKELY(hint != 0))
        PARK_FIND_TLS(park_this_thread)->slot_read = rw;
}

/* Here and in the unlock, a thread that reads as it did last time makes no further call. */
PARK_OPAQUE park_status park_rwmutex_rlock_slow(park_rwmutex *rw, park_deadline deadline,
                                                park_flags flags)
{
    if (PARK_LIKELY(PARK_LOAD(&rw->state, PARK_RELAXED) & BIASED)) {
        struct park_locals *locals = PARK_FIND_TLS(park_own_locals);
        unsigned hint = spare_hint(locals);
        if (PARK_LIKELY(hint != PARK_SLOT_CELLS && locals->slot_hints[hint].rw == rw &&
                        locals->slot_hints[hint].slot == locals->read_slot &&
                        fill_cell(cell_of(locals, hint), rw) && confirm(locals, hint, rw))) {
            name_if_later(hint, rw);
            return PARK_OK;
        }
    }
    return park_rwmutex_read(rw, deadline, flags);
}

__attribute__((noinline)) static void forget_and_leave(park_rwmutex *rw, unsigned hint)
{
    struct park_locals *locals = park_locals();
    locals->slot_hints[hint].rw = NULL;
    park_thread_self()->slot_read = locals->slot_hints[0].rw;
    park_rwmutex_leave_count(rw);
}

PARK_OPAQUE void park_rwmutex_runlock_slow(park_rwmutex *rw)
{
    struct park_locals *locals = PARK_FIND_TLS(park_own_locals);
    unsigned hint = find_hint(locals, rw);
    if (PARK_LIKELY(is_in_use(locals, hint))) {
        locals->hints_in_use &= ~(1U << hint);
        name_if_later(hint, locals->slot_hints[0].rw);
        if (PARK_LIKELY(empty_cell(cell_of(locals, hint), rw)))
            return;
    }
    if (hint == PARK_SLOT_CELLS)
        park_rwmutex_leave_count(rw);
    else
        forget_and_leave(rw, hint);
}

void park_slots_move_readers(park_rwmutex *rw)
{
    uint32_t last = PARK_LOAD(&last_slot, PARK_SEQ_CST);
    for (uint32_t i = 0; i <= last; i++) {
        for (uintptr_t *cell = slots[i].cells; cell < slots[i].cells + PARK_SLOT_CELLS; cell++) {
            if (PARK_LOAD(cell, PARK_SEQ_CST) != (uintptr_t)rw)
                continue;
            /* Count it first: the reader may subtract itself the moment that its cell is empty. */
            PARK_FETCH_ADD(&rw->state, READER, PARK_RELAXED);
            if (!empty_cell(cell, rw))
                PARK_FETCH_SUB(&rw->state, READER, PARK_RELAXED);
        }
    }
}

static uint32_t *revokers_of(const park_rwmutex *rw)
{
    return &revokers[(uintptr_t)rw % PARK_BUCKETS];
}

bool park_slots_should_bias(const park_rwmutex *rw)
{
    struct park_locals *locals = park_locals();
    if (!park_spin_should_bias(++locals->read_streak, PARK_LOAD(&last_slot, PARK_RELAXED) + 1))
        return false;
    if (PARK_LOAD(revokers_of(rw), PARK_RELAXED) == 0)
        return true;
    locals->read_streak = 0;
    return false;
}

void park_slots_lost_race(void)
{
    park_locals()->read_streak = PARK_READ_SLOTS;
}

void park_slots_end_streak(void)
{
    park_locals()->read_streak = 0;
}

void park_slots_begin_revoking(const park_rwmutex *rw)
{
    PARK_FETCH_ADD(revokers_of(rw), 1, PARK_RELAXED);
}

void park_slots_end_revoking(const park_rwmutex *rw)
{
    PARK_FETCH_SUB(revokers_of(rw), 1, PARK_RELAXED);
}

/* A hint can be stale, and its cell filled by a reader that has yet to see that the bias is
 * gone. A true one is in its cell only while the lock is biased or a revoker holds two counts. */
static bool is_own(const struct park_locals *locals, uint32_t slot, unsigned hint)
{
    const park_rwmutex *rw = locals->slot_hints[hint].rw;
    return is_in_use(locals, hint) && locals->slot_hints[hint].slot == slot &&
           slots[slot].cells[hint] == (uintptr_t)rw &&
           PARK_LOAD(&rw->state, PARK_RELAXED) >= 2 * READER;
}

void park_slots_after_fork(void)
{
    for (uint32_t i = 0; i <= last_slot; i++) {
        for (unsigned hint = 0; hint < PARK_SLOT_CELLS; hint++) {
            if (slots[i].cells[hint] != FREE && !is_own(park_locals(), i, hint))
                slots[i].cells[hint] = FREE;
        }
    }
    for (size_t i = 0; i < PARK_BUCKETS; i++)
        revokers[i] = 0;
}
