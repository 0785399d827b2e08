/* Read locks that do not write the lock's word, after the BRAVO scheme of Dice and Kogan.
 *
 * While a lock is BIASED, a reader announces itself in a cell of its slot, which is a cache line. A
 * writer clears the bit and moves each such reader into the lock's count, so it never waits on a
 * slot. The reader writes its cell and then reads the bit; the writer clears the bit and then reads
 * the cells. All four steps are sequentially consistent, so one side sees the other. A reader that
 * finds no room is counted in the word.
 *
 * Read locks on one rwmutex are interchangeable. A reader has a hint of the cell that it filled,
 * and releases whichever read lock on that rwmutex it finds there, or else one from the count. The
 * last thread to fill a cell will look there, so none is left behind, and the count has one for
 * each of the others. */
#ifndef PARK_LIB_PRIMITIVES_RWMUTEX_SLOTS_H
#define PARK_LIB_PRIMITIVES_RWMUTEX_SLOTS_H

#include <park/rwmutex.h>

#define PARK_RWMUTEX_BIASED (UINTPTR_MAX - UINTPTR_MAX / 2)

/* Returns whether the calling thread now holds a read lock, in a slot or in the count. */
bool park_slot_enter(park_rwmutex *rw);

/* Moves the slot readers into the count. The caller has cleared BIASED, and holds counted read
 * locks, which keep every writer out until the count is whole. */
void park_slots_move_readers(park_rwmutex *rw);

/* Whether a reader that has just met other readers should bias their lock. */
bool park_slots_should_bias(const park_rwmutex *rw);

/* The calling thread has lost a race to another reader, which is reason enough. */
void park_slots_lost_race(void);

/* The calling thread has biased a lock, has met a writer, or is one. */
void park_slots_end_streak(void);

/* Around the wait of a writer that has taken a bias away, so that readers do not restore it. */
void park_slots_begin_revoking(const park_rwmutex *rw);
void park_slots_end_revoking(const park_rwmutex *rw);

void park_slots_after_fork(void);

#endif
