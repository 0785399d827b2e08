/* The runner's brackets, for calls of the pthread API. Each checks what the call returns. */
#ifndef STRESS_POSIX_CALLS_H
#define STRESS_POSIX_CALLS_H

#include "posix.h"
#include "scenario.h"

#include <errno.h>

/* Reports a violation unless `result` is 0 or `allowed`, and returns whether it is 0. */
bool call_succeeded(struct worker *worker, const char *function, int result, int allowed);

/* Draws a deadline on the wall clock. Ends the wait as call_succeeded does, and checks that a
 * timeout was not early. */
const struct timespec *call_begin_timed(struct worker *worker, const char *function);
bool call_end_timed(struct worker *worker, const char *function, int result);

#define CALL(worker, function, ...) call_succeeded(worker, #function, function(__VA_ARGS__), 0)
#define CALL_TRY(worker, function, ...) \
    call_succeeded(worker, #function, function(__VA_ARGS__), EBUSY)
#define CALL_BLOCKING(worker, function, ...)                                    \
    (worker_begin_wait(worker, #function), CALL(worker, function, __VA_ARGS__), \
     worker_end_wait(worker))

/* Appends the deadline to the arguments. */
#define CALL_TIMED(worker, function, ...) \
    call_end_timed(worker, #function, function(__VA_ARGS__, call_begin_timed(worker, #function)))

/* The start of the state of every scenario for the pthread API. */
struct objects {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    pthread_rwlock_t rwlock;
};

void objects_init(struct objects *objects, int mutex_type);
void objects_destroy(struct objects *objects, struct worker *worker);

/* Takes and releases the lock that a collector holds while it stops the world. */
void world_visit_heap(struct worker *worker);

/* A scenario's `stop_world`. `objects` lends only its address. */
void world_stop(struct run *run, const void *objects);

#endif
