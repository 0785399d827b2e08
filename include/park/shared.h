/* park_shared: waiting, waking and a four-byte mutex, in memory that several processes map.
 *
 *     struct page {
 *         park_shared_mutex lock;
 *         long total;
 *     };
 *
 * The other types of libpark serve the threads of one process. These meet in the kernel instead, so
 * each process may map the memory at an address of its own. On Linux, macOS and the BSDs that
 * is any MAP_SHARED mapping, and on capOS a MemoryObject that cap_map has mapped. The windows,
 * posix and capos-ring backends cannot cross processes, and return PARK_UNSUPPORTED, as capOS does
 * when it has to sleep or wake in any other memory.
 *
 * If a process dies holding a mutex, the mutex stays locked and nobody is told. A survivor that has
 * learned of the death, and has repaired the data, may unlock it. A process that dies waiting for a
 * mutex, or halfway through its unlock, delays the others by at most a quarter of a second. */
#ifndef PARK_SHARED_H
#define PARK_SHARED_H

#include <park/wait.h>

PARK_BEGIN_DECLS

/* Whether this backend can cross processes. */
PARK_API bool park_shared_is_supported(void);

/* Waits until `*word` differs from `expected`, and returns PARK_OK, at once if it already does. The
 * load that sees this has acquire order. Otherwise it returns PARK_TIMEOUT, PARK_INTR or
 * PARK_UNSUPPORTED. A wake that finds the word unchanged, or changed back, does not end the wait.
 * The word must be aligned, and stay mapped. */
PARK_API park_status park_shared_wait(const uint32_t *word, uint32_t expected,
                                      park_deadline deadline, park_flags flags);

/* Wake one or all of the threads that wait on `word`, in any process. Change it first, with an
 * atomic store. They return PARK_OK, whether or not anybody waits, or PARK_UNSUPPORTED. They do not
 * read the word, so it may have been unmapped since the store. */
PARK_API park_status park_shared_wake_one(const uint32_t *word);
PARK_API park_status park_shared_wake_all(const uint32_t *word);

/* park_shared_mutex.state, the same in every version and for 32-bit and 64-bit programs
 *
 *   0  unlocked
 *   1  locked
 *   2  locked, and the unlock must wake a thread
 *
 * A thread sleeps only while the word is 2. Once it has slept it locks with 2, or leaves 2 behind
 * if it gives up, since it cannot tell whether others still sleep. The mutex is neither recursive
 * nor fair, and any thread of any process may unlock it. */
typedef struct PARK_LOCKABLE park_shared_mutex {
    uint32_t state;
} park_shared_mutex;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_SHARED_MUTEX_INIT {0}
/* clang-format on */

/* Aborts where the timed form would return PARK_UNSUPPORTED. */
PARK_API void park_shared_mutex_lock(park_shared_mutex *mutex) PARK_LOCKS(mutex);

/* Never yields or sleeps, and so works on every backend. */
PARK_API PARK_MUST_CHECK bool park_shared_mutex_trylock(park_shared_mutex *mutex)
    PARK_LOCKS_IF(true, mutex);

/* Returns PARK_OK with the lock, or else PARK_TIMEOUT, PARK_INTR or PARK_UNSUPPORTED. A backend
 * that cannot cross processes says so even if the mutex is free. */
PARK_API PARK_MUST_CHECK park_status park_shared_mutex_lock_timed(park_shared_mutex *mutex,
                                                                  park_deadline deadline,
                                                                  park_flags flags)
    PARK_LOCKS_IF(false, mutex);

/* Aborts if it is not locked. The next holder may unmap it at once. */
PARK_API void park_shared_mutex_unlock(park_shared_mutex *mutex) PARK_UNLOCKS(mutex);

/* At this instant. It orders nothing. */
PARK_API bool park_shared_mutex_is_locked(const park_shared_mutex *mutex);

PARK_END_DECLS

#endif
