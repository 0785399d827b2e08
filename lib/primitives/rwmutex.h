/* What the two halves of park_rwmutex share. Readers and writers have a queue each, in one bucket.
 *
 * HAS_PARKED is set whenever a reader is queued: whoever clears it wakes them all. Writers can be
 * queued without it while a designated waker answers for them, as in park_mutex. That is a woken
 * writer, or an unlock that is still waking a crowd of readers.
 *
 * A new writer relies on that thread if many are ahead of it, and so neither revokes the bias nor
 * stops readers. Otherwise every write would put all the readers to sleep and wake them again. As
 * it is, on a hot lock most threads soon sleep as writers, and those are woken one at a time. */
#ifndef PARK_LIB_PRIMITIVES_RWMUTEX_H
#define PARK_LIB_PRIMITIVES_RWMUTEX_H

#include "kinds.h"
#include "rwmutex_slots.h"

#define WRITE_LOCKED ((uintptr_t)PARK_RWMUTEX_WRITE_LOCKED)
#define HAS_PARKED ((uintptr_t)PARK_RWMUTEX_HAS_PARKED)
#define READER ((uintptr_t)PARK_RWMUTEX_READER)
#define BIASED PARK_RWMUTEX_BIASED
#define READERS (BIASED - READER)

/* Takes a read lock in whichever way it can. */
park_status park_rwmutex_read(park_rwmutex *rw, park_deadline deadline, park_flags flags);

/* Releases a read lock that is in the count. */
void park_rwmutex_leave_count(park_rwmutex *rw);

/* The needs_wake of both queues. */
bool park_rwmutex_lacks_has_parked(const void *rw);

#endif
