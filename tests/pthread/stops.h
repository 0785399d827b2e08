/* Ways to stop a thread in a signal handler, as a garbage collector does, one thread at a time. */
#ifndef TESTS_PTHREAD_STOPS_H
#define TESTS_PTHREAD_STOPS_H

#include "posix.h"

/* Returns once the thread is in the handler. */
void stop(const struct worker *worker);

/* Makes a page read-only, so that the next thread to write to it stops just before that write,
 * having read what it likes. */
void stop_at_next_write(void *page);

/* Starts `body(page)`, which calls the function above, and returns once it has stopped. */
struct worker *spawn_stopped_named(const char *name, void (*body)(void *), void *page);
#define SPAWN_STOPPED(body, page) spawn_stopped_named(#body, body, page)

void resume(void);

#endif
