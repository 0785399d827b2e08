/* Read locks that do not write the lock's word, after the BRAVO scheme of Dice and Kogan.
 *
 * While a lock is BIASED, a reader announces itself in a slot on a cache line of its own. A writer
 * clears the bit and moves each such reader into the lock's count, so it never waits on a slot.
 * The reader writes its slot and then reads the bit; the writer clears the bit and then reads the
 * slots. All four steps are sequentially consistent, so one side sees the other. */
#ifndef PARK_LIB_RWMUTEX_SLOTS_H
#define PARK_LIB_RWMUTEX_SLOTS_H

#include <park/rwmutex.h>

#define PARK_RWMUTEX_BIASED (UINTPTR_MAX - UINTPTR_MAX / 2)

/* Returns whether the calling thread now holds a read lock, in a slot or in the count. */
bool park_slot_enter(park_rwmutex *rw);

/* For the thread's slot_read. Returns false if a writer has moved the read lock into the count,
 * where the caller still holds it. */
bool park_slot_leave(void);

/* Moves the slot readers into the count. The caller has cleared BIASED, and holds a counted read
 * lock, which keeps every writer out until the count is whole. */
void park_slots_move_readers(park_rwmutex *rw);

void park_slots_after_fork(void);

#endif
