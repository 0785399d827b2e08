/* park_stop: a token of one byte with which one thread ends the waits of others. All zero has not
 * been requested.
 *
 *     park_stop_use(&closing);
 *     while (park_sem_wait_timed(&jobs, PARK_FOREVER, PARK_STOPPABLE) == PARK_OK)
 *         run_a_job();
 *
 * A thread names its token, and each of its timed calls that has the flag PARK_STOPPABLE then
 * returns PARK_STOPPED rather than wait past a request. Other calls go on waiting. As with a
 * deadline, a call that can succeed at once does so, and one that is stopped has taken nothing. A
 * condition wait returns with its mutex. The calls of <park/shared.h> abort on the flag.
 *
 * Any number of threads may share a token. What the first thread to request it wrote before is
 * visible to any that is stopped. The last user may free the token as soon as its call returns. */
#ifndef PARK_STOP_H
#define PARK_STOP_H

#include <park/event.h>

PARK_BEGIN_DECLS

typedef struct park_stop {
    park_event requested;
} park_stop;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_STOP_INIT {PARK_EVENT_INIT}
/* clang-format on */

/* Ends the waits that heed the token, now and from now on. It cannot be undone. */
PARK_API void park_stop_request(park_stop *stop);

/* Never yields or sleeps. */
PARK_API bool park_stop_is_requested(const park_stop *stop);

/* Names the calling thread's token, and returns the previous one for the caller to restore. With
 * null, as in a new thread, nothing stops it. A fiber must name its token again when it resumes. */
PARK_API park_stop *park_stop_use(park_stop *stop);

PARK_END_DECLS

#endif
