/* The seam: all that libpark needs from a platform. The build links one implementation.
 *
 * No function here may allocate, change errno, be a cancellation point or use libpark. All must
 * work before any constructor has run. A backend with fork() calls park_after_fork in the child. */
#ifndef PARK_LIB_BACKEND_H
#define PARK_LIB_BACKEND_H

#include <park/detail/compiler.h>

PARK_BEGIN_DECLS

#define PARK_NEVER INT64_MAX

/* Sleeps while *word holds `expected`, until a wake or for `timeout` nanoseconds, which is positive
 * or PARK_NEVER. The timeout must pass even if park_backend_now stands still or jumps, or else the
 * cheap unlock must be off. The comparison and the sleep are one step to park_backend_wake. It may
 * return early for no reason, and need not order memory: the caller reads the word and the clock
 * again.
 *
 * Returns true if a signal handler ended the sleep. Only if `interruptible` is set must a handler
 * end it. */
bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                       bool interruptible);

/* Wakes one of the threads that sleep on `word`, or all. The word may be gone by now, so its
 * address is only a key. Returns false if it knows that there was none. */
bool park_backend_wake(const uint32_t *word, bool all);

/* Whether park_backend_wake returns false for a sleeper that is stopped, in a signal handler or by
 * a debugger. If not, a thread that queues behind another keeps a timer. */
extern const bool park_backend_sees_stops PARK_HIDDEN;

/* Monotonic nanoseconds, never negative. */
int64_t park_backend_now(void);

/* The calling thread's real-time priority. Higher is more urgent, and an ordinary thread has 0. */
unsigned park_backend_priority(void);

/* Asked once by each thread of each copy of libpark. Tells it from the other threads, and as far as
 * the system allows from dead ones. An allocator's first lock calls it. */
uintptr_t park_backend_thread(void);

/* The calling thread's errno. */
int *park_backend_errno(void);

/* Forgets the sleepers and locks of the parent's other threads, in a forked child. */
void park_backend_after_fork(void);

/* Prints one line for the user and ends the process abnormally. */
__attribute__((noreturn)) void park_backend_abort(const char *line, size_t length);

PARK_END_DECLS

#endif
