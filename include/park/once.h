/* park_once: runs an initialiser until it has succeeded once. One byte; all zero is not yet run.
 *
 *     static park_once once;
 *     if (park_once_call(&once, open_log, path) != 0)
 *         return -1;
 */
#ifndef PARK_ONCE_H
#define PARK_ONCE_H

#include <park/detail/atomic.h>

PARK_BEGIN_DECLS

/* park_once.state
 *
 *   0                     not done, and nobody runs the function
 *   RUNNING               one thread runs it
 *   RUNNING | HAS_PARKED  the runner must visit the lot when it returns
 *   DONE                  final
 *
 * HAS_PARKED comes and goes only under the bucket lock, together with the queue. RUNNING comes with
 * the runner's fork generation in bits 3..7, and with another generation it reads as 0. */
typedef struct park_once {
    uint8_t state;
} park_once;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_ONCE_INIT {0}
/* clang-format on */

enum {
    PARK_ONCE_RUNNING = 1,
    PARK_ONCE_HAS_PARKED = 2,
    PARK_ONCE_DONE = 4
};

/* Returns 0 once some call of `function` has returned 0, with that call's writes visible. Callers
 * wait while another runs it. Any other result goes to the caller that ran it, and the next caller
 * tries again.
 *
 * `function` must return: no longjmp, exception or thread exit. If it calls park_once_call on the
 * same flag, the process aborts. If the process forks while another thread runs it, a caller in the
 * child runs it anew. */
PARK_INLINE int park_once_call(park_once *once, int (*function)(void *arg), void *arg);

#ifdef PARK_DEFINE_INLINES

PARK_API int park_once_call_slow(park_once *once, int (*function)(void *arg), void *arg);

PARK_INLINE int park_once_call(park_once *once, int (*function)(void *arg), void *arg)
{
    if (PARK_UNLIKELY(PARK_LOAD(&once->state, PARK_ACQUIRE) != PARK_ONCE_DONE))
        return park_once_call_slow(once, function, arg);
    PARK_ANNOTATE(acquire, once);
    return 0;
}

#endif

PARK_END_DECLS

#endif
