/* How a wake from another thread reaches a loop: the registry, and each loop's channel in it.
 *
 * This is the only state that threads share. It is portable, so the model checker runs it, and
 * system.h has what it needs from Linux. */
#ifndef PARK_LOOP_CHANNEL_H
#define PARK_LOOP_CHANNEL_H

#include <park/detail/atomic.h>

enum {
    PARK_CHANNELS = 4096,
    PARK_FIRST_SEGMENT_BITS = 9,
    PARK_SEGMENTS = 20, /* each twice as long as the one before; the last fits a 32-bit size_t */
    PARK_MAX_TASKS = ((1 << PARK_SEGMENTS) - 1) << PARK_FIRST_SEGMENT_BITS,
    PARK_LAST_GENERATION = (1 << 30) - 1 /* of a task's index, which is then never used again */
};

/* One for each task index. It never moves.
 *
 * park_cell.state
 *
 *   bit 0      LINKED: in the inbox, or its setter is about to put it there
 *   bit 1      WOKEN: by a waker of this generation
 *   the rest   the generation
 *
 * Only the thread that sets LINKED writes `next`, so the inbox holds a cell at most once. The end
 * of a task clears WOKEN and leaves LINKED, so a wake that is in flight misses the next task. */
struct park_cell {
    uint32_t state;
    uint32_t next;
};

/* park_channel.state
 *
 *   bits 0..22  visitors: threads inside park_channel_send
 *   bit 23      OPEN: the loop exists, and visitors may come in
 *   the rest    the generation, which no two loops in this slot share
 *
 * Whoever leaves it with no visitor and not OPEN closes the descriptor and frees the cells. So a
 * late waker never writes to a reused descriptor, and nobody waits for it.
 *
 * park_channel.inbox
 *
 *   EMPTY      the loop will look again before it sleeps
 *   ASLEEP     empty, and the loop may be asleep
 *   otherwise  the newest cell of a list through `next`
 *
 * The loop sleeps only after it has replaced EMPTY with ASLEEP, and the one waker that replaces
 * ASLEEP signals. Both steps are on one word, so one side sees the other. */
struct park_channel {
    _Alignas(64) uint64_t state;
    uint32_t inbox;
    uint32_t use; /* of the registry's slot */

    _Alignas(64) int descriptor;
    uint32_t cells;
    struct park_cell *segments[PARK_SEGMENTS];
};

/* Takes over `descriptor`, and stores the loop's id, which is never 0. Returns null if the registry
 * is full. */
struct park_channel *park_channel_open(int descriptor, uint64_t *id);

/* Later sends do nothing. The caller must not touch the channel again. */
void park_channel_close(struct park_channel *channel);

/* Makes room for the indexes below `count`. Returns false if there is no memory. */
bool park_channel_reserve(struct park_channel *channel, uint32_t count);

/* For any thread. */
void park_channel_send(uint64_t id, uint32_t index, uint32_t generation);

/* The task at `index` has ended, and the next one there has `generation`. */
void park_channel_renew(struct park_channel *channel, uint32_t index, uint32_t generation);

/* Returns true if the loop may sleep until the descriptor is signalled. A take must follow. */
bool park_channel_announce_sleep(struct park_channel *channel);

/* Empties the inbox, and returns a cursor for park_channel_next. */
uint32_t park_channel_take(struct park_channel *channel);

/* Stores the next task that was woken, newest first, or returns false at the end. */
bool park_channel_next(struct park_channel *channel, uint32_t *cursor, uint32_t *index);

/* In a forked child, which shares the descriptors with its parent. Later sends do nothing, and a
 * close frees the channel at once. */
void park_channels_after_fork(void);

#endif
