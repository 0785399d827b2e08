#include "rwmutex_slots.h"

#include "fork.h"
#include "lot/queue.h"
#include "policy/spin.h"
#include "thread.h"

#ifndef PARK_READ_SLOTS
#define PARK_READ_SLOTS 1024
#endif

enum {
    FREE = 0
};

/* FREE, or the address of a lock that a reader holds, or is about to check is still biased. */
static struct slot {
    _Alignas(PARK_CACHE_LINE) uintptr_t reads;
} slots[PARK_READ_SLOTS];

/* Writers scan up to here. It grows as readers meet in a slot, and before any beyond it is filled,
 * so it follows the number that read at once. */
static _Alignas(PARK_CACHE_LINE) uint32_t last_slot;

static _Alignas(PARK_CACHE_LINE) uint32_t revokers[PARK_BUCKETS];

/* An inline unlock releases from the count without forgetting its slot. */
static bool is_in_use(const struct park_slot_hint *hint)
{
    return hint->rw && PARK_LOAD(&slots[hint->slot].reads, PARK_RELAXED) == (uintptr_t)hint->rw;
}

static struct park_slot_hint *find_hint(struct park_locals *locals, const park_rwmutex *rw)
{
    for (size_t i = 0; i < PARK_SLOT_HINTS; i++) {
        if (locals->slot_hints[i].rw == rw)
            return &locals->slot_hints[i];
    }
    return NULL;
}

/* A thread has at most one hint for a lock. */
static struct park_slot_hint *spare_hint(struct park_locals *locals, const park_rwmutex *rw)
{
    struct park_slot_hint *hint = find_hint(locals, rw);
    if (hint)
        return is_in_use(hint) ? NULL : hint;
    for (size_t i = 0; i < PARK_SLOT_HINTS; i++) {
        if (!is_in_use(&locals->slot_hints[i]))
            return &locals->slot_hints[i];
    }
    return NULL;
}

/* A slot at random among those in use, or if they are `crowded` the last of half as many again. */
static uint32_t another_slot(const struct park_slot_hint *hint, bool crowded)
{
    uint32_t last = PARK_LOAD(&last_slot, PARK_RELAXED);
    uint32_t grown = last + last / 2 + 1;
    if (grown >= PARK_READ_SLOTS)
        grown = PARK_READ_SLOTS - 1;
    /* Among a few slots, two readers could take turns in one for ever. */
    crowded = crowded || last < 2 * PARK_SLOT_PROBES;
    if (crowded && grown != last && PARK_CAS(&last_slot, &last, grown, PARK_SEQ_CST))
        return grown;
    /* Not what a failed compare-and-swap has read: a writer's scan might stop short of that. */
    last = PARK_LOAD(&last_slot, PARK_SEQ_CST);
    uint32_t hash =
        ((uint32_t)((uintptr_t)hint / sizeof *hint) + hint->slot) * UINT32_C(0x9e3779b1);
    uint32_t slot = (hash >> 16) % (last + 1);
    return slot != hint->slot ? slot : (slot + 1) % (last + 1);
}

/* A thread stays with a slot until it finds that taken, so readers that run at the same time drift
 * apart, and the slots of threads that have ended are used again. */
static bool fill_slot(struct park_slot_hint *hint, const park_rwmutex *rw)
{
    for (size_t tries = 0; tries < PARK_SLOT_PROBES; tries++) {
        uintptr_t reads = FREE;
        if (PARK_CAS(&slots[hint->slot].reads, &reads, (uintptr_t)rw, PARK_SEQ_CST))
            return true;
        hint->slot = another_slot(hint, tries + 2 >= PARK_SLOT_PROBES);
    }
    return false;
}

/* Release for a writer that finds the slot free. If it fails, the load acquires the count that a
 * writer has added, or what the reader that emptied the slot did. */
static bool empty_slot(struct slot *slot, const park_rwmutex *rw)
{
    uintptr_t reads = (uintptr_t)rw;
    if (PARK_CAS(&slot->reads, &reads, FREE, PARK_RELEASE))
        return true;
    PARK_LOAD(&slot->reads, PARK_ACQUIRE);
    return false;
}

bool park_slot_enter(park_rwmutex *rw)
{
    struct park_locals *locals = park_locals();
    struct park_slot_hint *hint = spare_hint(locals, rw);
    if (!hint)
        return false;
    hint->rw = NULL;
    if (!fill_slot(hint, rw))
        return false;
    if (!(PARK_LOAD(&rw->state, PARK_SEQ_CST) & PARK_RWMUTEX_BIASED))
        return !empty_slot(&slots[hint->slot], rw);
    hint->rw = rw;
    locals->thread->slot_read = rw;
    return true;
}

bool park_slot_leave(const park_rwmutex *rw)
{
    struct park_locals *locals = park_locals();
    struct park_slot_hint *hint = find_hint(locals, rw);
    locals->thread->slot_read = NULL;
    if (!hint)
        return false;
    hint->rw = NULL;
    return empty_slot(&slots[hint->slot], rw);
}

void park_slots_move_readers(park_rwmutex *rw)
{
    uint32_t last = PARK_LOAD(&last_slot, PARK_SEQ_CST);
    for (uint32_t i = 0; i <= last; i++) {
        if (PARK_LOAD(&slots[i].reads, PARK_SEQ_CST) != (uintptr_t)rw)
            continue;
        /* Count it first: the reader may subtract itself the moment that its slot is empty. */
        PARK_FETCH_ADD(&rw->state, PARK_RWMUTEX_READER, PARK_RELAXED);
        if (!empty_slot(&slots[i], rw))
            PARK_FETCH_SUB(&rw->state, PARK_RWMUTEX_READER, PARK_RELAXED);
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

/* A hint can be stale, and its slot filled by a reader that has yet to see that the bias is
 * gone. A true one is in its slot only while the lock is biased or a revoker holds two counts. */
static bool is_own(const struct park_locals *locals, uint32_t slot)
{
    for (size_t i = 0; i < PARK_SLOT_HINTS; i++) {
        const struct park_slot_hint *hint = &locals->slot_hints[i];
        if (hint->slot == slot && is_in_use(hint))
            return PARK_LOAD(&hint->rw->state, PARK_RELAXED) >= 2 * PARK_RWMUTEX_READER;
    }
    return false;
}

void park_slots_after_fork(void)
{
    for (uint32_t i = 0; i <= last_slot; i++) {
        if (slots[i].reads != FREE && !is_own(park_locals(), i))
            slots[i].reads = FREE;
    }
    for (size_t i = 0; i < PARK_BUCKETS; i++)
        revokers[i] = 0;
}
