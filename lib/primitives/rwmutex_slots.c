#include "rwmutex_slots.h"

#include "lot/queue.h"

/* Threads beyond this many share slots, and one that finds its slot taken uses the count. */
#ifndef PARK_READ_SLOTS
#define PARK_READ_SLOTS 128
#endif

/* slot.reads
 *
 *   FREE
 *   the address of a lock  a reader holds it, or is about to check that it is still biased
 *   MOVED                  that reader is in the lock's count; only it frees the slot
 */
struct slot {
    _Alignas(PARK_CACHE_LINE) uintptr_t reads;
};

enum {
    FREE = 0,
    MOVED = 1
};

static struct slot slots[PARK_READ_SLOTS];

static struct slot *own_slot(void)
{
    return &slots[park_thread_id() % PARK_READ_SLOTS];
}

bool park_slot_enter(park_rwmutex *rw)
{
    uintptr_t reads = FREE;
    if (PARK_TLS(park_this_thread)->slot_read ||
        !PARK_CAS(&own_slot()->reads, &reads, (uintptr_t)rw, PARK_SEQ_CST))
        return false;
    if (!(PARK_LOAD(&rw->state, PARK_SEQ_CST) & PARK_RWMUTEX_BIASED))
        return !park_slot_leave();
    PARK_TLS(park_this_thread)->slot_read = rw;
    return true;
}

bool park_slot_leave(void)
{
    PARK_TLS(park_this_thread)->slot_read = NULL;
    /* Release for a writer that finds the slot free; acquire for the count that a writer added. */
    return PARK_SWAP(&own_slot()->reads, FREE, PARK_ACQ_REL) != MOVED;
}

void park_slots_move_readers(park_rwmutex *rw)
{
    for (size_t i = 0; i < PARK_READ_SLOTS; i++) {
        while (PARK_LOAD(&slots[i].reads, PARK_SEQ_CST) == (uintptr_t)rw) {
            uintptr_t reads = (uintptr_t)rw;
            /* Count it first: the reader may subtract itself the moment that it is marked. */
            PARK_FETCH_ADD(&rw->state, PARK_RWMUTEX_READER, PARK_RELAXED);
            if (PARK_CAS(&slots[i].reads, &reads, MOVED, PARK_RELEASE))
                break;
            /* It left, or another writer moved it. The next load acquires what it did. */
            PARK_FETCH_SUB(&rw->state, PARK_RWMUTEX_READER, PARK_RELAXED);
        }
    }
}

void park_slots_after_fork(void)
{
    const struct slot *kept = PARK_TLS(park_this_thread)->slot_read ? own_slot() : NULL;
    for (size_t i = 0; i < PARK_READ_SLOTS; i++) {
        if (&slots[i] != kept)
            slots[i].reads = FREE;
    }
}
