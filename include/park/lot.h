/* park_lot: a queue of sleeping threads for every address, to build primitives of your own.
 *
 *     uint8_t closed = 0;                              __atomic_store_n(&gate, 1, ...);
 *     while (__atomic_load_n(&gate, ...) == closed)    park_unpark_all(&gate);
 *         park_wait(&gate, &closed, 1, NULL, PARK_FOREVER, 0);
 *
 * Each queue is first in, first out. These calls have queues of their own: they never meet the
 * waiters of a libpark primitive at the same address.
 *
 * A callback runs under the lock of the address's bucket. It must be short, must not block, and
 * must not call libpark. */
#ifndef PARK_LOT_H
#define PARK_LOT_H

#include <park/wait.h>

PARK_BEGIN_DECLS

/* Sleeps on `address` if its `size` bytes equal those at `expected`. The comparison and the
 * queueing are one step to an unparker, which receives `arg`. `size` is 1, 2, 4 or 8, and
 * `address` is aligned to it; anything else aborts.
 *
 * Returns PARK_AGAIN if the bytes differ, and PARK_OK if and only if an unpark call dequeued this
 * thread. */
PARK_API park_status park_wait(const void *address, const void *expected, size_t size, void *arg,
                               park_deadline deadline, park_flags flags);

/* The same, if the callback `should_park(arg)` returns true. `address` is never read. */
PARK_API park_status park_wait_if(const void *address, bool (*should_park)(void *arg), void *arg,
                                  park_deadline deadline, park_flags flags);

/* What park_unpark_one tells its callback. */
typedef struct park_unparked {
    void *arg;  /* what the dequeued thread passed, or null if there was none */
    bool found; /* a thread was dequeued */
    bool more;  /* others remain on this very address */
} park_unparked;

/* Dequeues the first thread on `address`, runs `callback` (if not null) whether or not there was
 * one, and then wakes it. Returns whether there was one. `address` is never read. */
PARK_API bool park_unpark_one(const void *address,
                              void (*callback)(void *context, park_unparked unparked),
                              void *context);

/* Wakes every thread on `address` and returns how many. `address` is never read. */
PARK_API size_t park_unpark_all(const void *address);

/* Forgets every waiter, in a child process that has one thread. fork() does this by itself, through
 * a handler that libpark's constructor registers. Call it after _Fork() or a raw clone, which run
 * no handlers, and at the start of a child handler that was registered before that constructor ran.
 * Calling it twice does no harm. */
PARK_API void park_after_fork(void);

PARK_END_DECLS

#endif
