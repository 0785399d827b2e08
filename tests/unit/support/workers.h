/* Threads that the watchdog knows by name. */
#ifndef UNIT_WORKERS_H
#define UNIT_WORKERS_H

#include "harness.h"

#include <pthread.h>

struct worker {
    _Atomic(const char *) name; /* null while the slot is free */
    void (*body)(void *arg);
    void *arg;
    unsigned stream; /* of random numbers */
    pthread_t thread;
    atomic_int id; /* the kernel's, once the thread runs */
    atomic_bool finished;
};

/* Enough for a stack that must also hold a sanitizer's thread-local data. */
#define OWN_STACK_SIZE (2 << 20)

/* Runs `body(arg)` on a new thread, and on the given stack if that is not null. */
struct worker *spawn_named(const char *name, void (*body)(void *), void *arg, void *stack,
                           size_t stack_size);
#define SPAWN(body, arg) spawn_named(#body, body, arg, NULL, 0)

/* Also waits until the thread has joined a queue of the lot, and fails if it finishes instead.
 * No other thread may be about to park. */
struct worker *spawn_parked_named(const char *name, void (*body)(void *), void *arg);
#define SPAWN_PARKED(body, arg) spawn_parked_named(#body, body, arg)

/* Waits until PARK_STAT_PARKS is above `parks`, and fails if `worker` finishes first. */
void await_park(const struct worker *worker, uint64_t parks);

/* Returns the thread's exit value. */
void *join(struct worker *worker);
void join_all(void);

/* Installs a handler that does nothing, with these sa_flags, for the signal that the next two send.
 */
void catch_signals(int flags);
bool signal_unless_finished(struct worker *worker);

/* A handler that runs just before a sleep goes unnoticed, so this signals until the thread ends. */
void signal_and_join(struct worker *worker);

/* In any sleep of the kernel's. Just after a thread has shared a bucket with the caller, that can
 * be a backend's back-off rather than the sleep that its wait ends in. */
bool is_asleep(const struct worker *worker);
void list_running_workers(void);

/* In a forked child, where the parent's workers do not exist. */
void forget_workers(void);

/* Confines the calling thread, and those it starts later, to the CPU that it is on. */
void use_one_cpu(void);

/* Short rounds that must each end, so that later traffic cannot rescue a stranded waiter. Thread 0
 * runs `before`, all threads start `body` together, and thread 0 runs `after` once all are out. */
struct rounds {
    int threads;
    int count;
    void (*before)(void); /* may be null */
    void (*body)(int thread);
    void (*after)(void); /* may be null */
};
void run_rounds(struct rounds rounds);

/* Runs `body` once on each of `threads` threads, which start together. */
void run_together(int threads, void (*body)(int thread));

#endif
