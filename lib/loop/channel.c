#include "channel.h"

#include "sanitizer.h"
#include "system.h"

enum {
    LINKED = 1,
    WOKEN = 2,
    CELL_GENERATION_SHIFT = 2
};

enum {
    EMPTY,
    ASLEEP,
    FIRST_CELL /* plus its index */
};

/* Slots are claimed in order, so those that were ever used come first. */
enum {
    NEVER_USED,
    CLAIMED,
    FREE
};

#define OPEN (UINT64_C(1) << 23)
#define GENERATION_STEP (2 * OPEN)
#define USERS (GENERATION_STEP - 1)

/* An id is a generation as it stands in the state, plus the number of the slot. */
static struct park_channel registry[PARK_CHANNELS];

static uint32_t segment_length(unsigned segment)
{
    return UINT32_C(1) << (segment + PARK_FIRST_SEGMENT_BITS);
}

static unsigned segment_of(uint32_t index)
{
    return 31U - (unsigned)__builtin_clz(index + segment_length(0)) - PARK_FIRST_SEGMENT_BITS;
}

/* A thread that holds a task's waker comes after the store of that task's segment. */
static struct park_cell *cell_at(const struct park_channel *channel, uint32_t index)
{
    unsigned segment = segment_of(index);
    return &channel->segments[segment][index + segment_length(0) - segment_length(segment)];
}

static bool claim(struct park_channel *channel)
{
    uint32_t use = PARK_LOAD(&channel->use, PARK_RELAXED);
    while (use != CLAIMED) {
        if (PARK_CAS(&channel->use, &use, CLAIMED, PARK_ACQUIRE))
            return true;
    }
    return false;
}

struct park_channel *park_channel_open(int descriptor, uint64_t *id)
{
    for (unsigned slot = 0; slot < PARK_CHANNELS; slot++) {
        struct park_channel *channel = &registry[slot];
        if (!claim(channel))
            continue;
        channel->descriptor = descriptor;
        PARK_STORE(&channel->inbox, EMPTY, PARK_RELAXED);
        /* Relaxed: only a thread that is given the new id comes in. */
        uint64_t state = PARK_FETCH_ADD(&channel->state, GENERATION_STEP + OPEN, PARK_RELAXED);
        *id = state + GENERATION_STEP + slot;
        return channel;
    }
    return NULL;
}

static void leave(struct park_channel *channel, uint64_t share)
{
    /* Every user's accesses come before the last one's freeing. */
    if ((PARK_FETCH_SUB(&channel->state, share, PARK_ACQ_REL) & USERS) != share)
        return;
    park_system_close(channel->descriptor);
    for (unsigned i = 0; i < segment_of(channel->cells); i++)
        park_system_unmap(channel->segments[i], segment_length(i) * sizeof(struct park_cell));
    channel->cells = 0;
    PARK_STORE(&channel->use, FREE, PARK_RELEASE);
}

void park_channel_close(struct park_channel *channel)
{
    /* In a forked child the loop's share is that of a visitor. */
    leave(channel, PARK_LOAD(&channel->state, PARK_RELAXED) & OPEN ? OPEN : 1);
}

bool park_channel_reserve(struct park_channel *channel, uint32_t count)
{
    while (channel->cells < count) {
        unsigned segment = segment_of(channel->cells);
        if (segment == PARK_SEGMENTS)
            return false;
        struct park_cell *cells = park_system_map(segment_length(segment) * sizeof *cells);
        if (!cells)
            return false;
        channel->segments[segment] = cells;
        channel->cells += segment_length(segment);
    }
    return true;
}

static bool visit(struct park_channel *channel, uint64_t id)
{
    uint64_t wanted = (id & ~USERS) | OPEN;
    /* A guess, since a load first would fetch the line twice: to read it, and then to own it. */
    uint64_t state = wanted;
    while ((state & ~(OPEN - 1)) == wanted) {
        if (PARK_CAS(&channel->state, &state, state + 1, PARK_RELAXED))
            return true;
    }
    return false;
}

/* Returns true if the caller must put the cell in the inbox. */
static bool mark(struct park_cell *cell, uint32_t generation)
{
    uint32_t state = PARK_LOAD(&cell->state, PARK_RELAXED);
    while (state >> CELL_GENERATION_SHIFT == generation) {
        park_sanitizer_release(cell);
        /* Release, even if the bits are set already: the poll must see this caller's writes.
         * Acquire: the loop has read `next`. */
        if (PARK_CAS(&cell->state, &state, state | LINKED | WOKEN, PARK_ACQ_REL))
            return !(state & LINKED);
    }
    return false;
}

static void push(struct park_channel *channel, struct park_cell *cell, uint32_t index)
{
    uint32_t newest = PARK_LOAD(&channel->inbox, PARK_RELAXED);
    do
        cell->next = newest;
    while (!PARK_CAS(&channel->inbox, &newest, FIRST_CELL + index, PARK_RELEASE));
    if (newest == ASLEEP)
        park_system_signal(channel->descriptor);
}

void park_channel_send(uint64_t id, uint32_t index, uint32_t generation)
{
    struct park_channel *channel = &registry[id % PARK_CHANNELS];
    if (!visit(channel, id))
        return;
    struct park_cell *cell = cell_at(channel, index);
    if (mark(cell, generation))
        push(channel, cell, index);
    leave(channel, 1);
}

void park_channel_renew(struct park_channel *channel, uint32_t index, uint32_t generation)
{
    struct park_cell *cell = cell_at(channel, index);
    uint32_t state = PARK_LOAD(&cell->state, PARK_RELAXED);
    while (!PARK_CAS(&cell->state, &state, generation << CELL_GENERATION_SHIFT | (state & LINKED),
                     PARK_RELAXED))
        continue;
}

bool park_channel_announce_sleep(struct park_channel *channel)
{
    uint32_t empty = EMPTY;
    return PARK_CAS(&channel->inbox, &empty, ASLEEP, PARK_RELAXED);
}

uint32_t park_channel_take(struct park_channel *channel)
{
    if (PARK_LOAD(&channel->inbox, PARK_RELAXED) == EMPTY)
        return EMPTY;
    return PARK_SWAP(&channel->inbox, EMPTY, PARK_ACQUIRE);
}

bool park_channel_next(struct park_channel *channel, uint32_t *cursor, uint32_t *index)
{
    while (*cursor >= FIRST_CELL) {
        *index = *cursor - FIRST_CELL;
        struct park_cell *cell = cell_at(channel, *index);
        *cursor = cell->next;
        if (*cursor >= FIRST_CELL)
            __builtin_prefetch(cell_at(channel, *cursor - FIRST_CELL));
        if (PARK_FETCH_AND(&cell->state, ~(uint32_t)(LINKED | WOKEN), PARK_ACQ_REL) & WOKEN) {
            park_sanitizer_acquire(cell);
            return true;
        }
    }
    return false;
}

void park_channels_after_fork(void)
{
    for (unsigned slot = 0; slot < PARK_CHANNELS && registry[slot].use != NEVER_USED; slot++) {
        if (registry[slot].use == CLAIMED)
            registry[slot].state = (registry[slot].state & ~USERS) + 1;
    }
}
