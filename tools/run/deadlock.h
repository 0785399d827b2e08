/* Looks at the session again and again for threads that will never go on. */
#ifndef PARK_RUN_DEADLOCK_H
#define PARK_RUN_DEADLOCK_H

#include "session.h"

/* One thread, as of the last look. */
struct observed {
    int32_t tid; /* 0 if the record is not in use */
    int32_t pid;
    uint32_t process;
    uint64_t handle;

    bool waiting; /* the rest is for a wait, */
    bool blocked; /* and the times for one that has no deadline */
    uint32_t sequence;
    uint32_t kind;
    uint32_t lock_module;
    uint64_t lock;
    int64_t began;
    bool unexplained; /* its lock has no known holder, as any lock has when it changes hands */
    bool disputed;    /* its lock has holders that exclude each other, so one of them is stale */
    /* Counted in looks, so that time in which the process or park-run was stopped is left out. */
    int64_t blocked_ns;
    int64_t unexplained_ns;
    int64_t undisputed_ns;
};

struct hold {
    uint32_t thread;
    uint32_t place; /* in its list */
    uint64_t lock;
    bool shared;
    struct taking taking;
};

struct watch {
    const struct session *session;
    int64_t patience_ns;
    uint32_t thread_end;
    struct observed threads[MAX_THREADS];
    struct hold holds[MAX_THREADS * MAX_HOLDS];
    size_t hold_count;
    bool has_unlisted_holds[MAX_PROCESSES];

    /* The finding: threads that each wait for the next and the last for the first, or else one
     * thread that has run out of patience. */
    uint32_t path[MAX_THREADS];
    size_t path_length;
    bool is_cycle;

    int32_t unconfirmed; /* the last process that would be a finding if /proc showed more, or 0 */
};

/* To be called every `period_ns`. */
void watch_read(struct watch *watch, int64_t period_ns);

/* Returns true if the last look shows a finding. */
bool watch_find(struct watch *watch);

/* Steps through the threads that keep `waiter` waiting. `cursor` starts at 0, and 0 is the end. */
uint32_t watch_next_blocker(const struct watch *watch, uint32_t waiter, size_t *cursor);

void print_finding(const struct watch *watch);
void print_thread(const struct observed *thread);

/* With its stack. `blocker` is 0 if none is known. */
void print_wait(const struct watch *watch, uint32_t index, uint32_t blocker);

#endif
