/* Reports locks that are held for too long, and lets the program go on. */
#ifndef PARK_RUN_WARN_H
#define PARK_RUN_WARN_H

#include "deadlock.h"

/* A wait whose warning could name no holder. */
struct unnamed_hold {
    uint32_t sequence; /* 0 once one has been named */
    uint32_t kind;
    uint32_t lock_module;
    uint64_t lock;
};

struct warner {
    int64_t limit_ns;
    /* Counted in looks, like the times of a watch. */
    struct {
        uint32_t serial;
        int64_t held_ns;
    } holds[MAX_THREADS][MAX_HOLDS];
    uint32_t told_sequences[MAX_THREADS]; /* the last wait of each thread that a warning listed */
    struct unnamed_hold unnamed[MAX_THREADS];
    uint32_t repeats[MAX_STACKS];
};

/* To be called after each watch_read. */
void warn_look(struct warner *warner, const struct watch *watch, int64_t period_ns);

/* Names the holders that warnings lacked, of those that have let go since. */
void warn_name_holders(struct warner *warner, const struct session *session);

#endif
