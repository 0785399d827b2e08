/* The seam: all that libpark needs from a platform. The build links one implementation.
 *
 * No function here may allocate, change errno, be a cancellation point or use libpark. All must
 * work before any constructor has run. A backend with fork() calls park_after_fork in the child. */
#ifndef PARK_LIB_BACKEND_H
#define PARK_LIB_BACKEND_H

#include <park/detail/compiler.h>

PARK_BEGIN_DECLS

#define PARK_NEVER INT64_MAX

/* Sleeps while *word holds `expected`, until a wake or `deadline` (a time of park_backend_now, or
 * PARK_NEVER). The comparison and the sleep are one step to park_backend_wake. It may return early
 * for no reason, and need not order memory: the caller reads the word and the clock again.
 *
 * Returns true if a signal handler ended the sleep. Only if `interruptible` is set must a handler
 * end it. */
bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t deadline,
                       bool interruptible);

/* Wakes the thread that sleeps on `word`, if any; there is at most one. The word may be gone by
 * now, so its address is only a key. */
void park_backend_wake(const uint32_t *word);

/* Monotonic nanoseconds, never negative. */
int64_t park_backend_now(void);

/* Lets another runnable thread have this CPU. */
void park_backend_yield(void);

/* How many CPUs this process can use, as far as the calling thread can tell. At least 1. */
unsigned park_backend_cpus(void);

/* Forgets the sleepers and locks of the parent's other threads, in a forked child. */
void park_backend_after_fork(void);

/* Prints one line for the user and ends the process abnormally. */
__attribute__((noreturn)) void park_backend_abort(const char *line, size_t length);

PARK_END_DECLS

#endif
