/* The recorded rows, added up by lock and by call site, and the three ways to write them. */
#ifndef PARK_RUN_PROFILE_H
#define PARK_RUN_PROFILE_H

#include "frames.h"

struct lock {
    const struct row *rows; /* the first one says which lock it is */
    size_t row_count;
    struct totals totals;
};

struct site {
    uint32_t kind;
    struct backtrace trace; /* the stack that waited longest here; empty if none was recorded */
    struct totals totals;
};

/* Waits that were recorded only in part, or not at all. */
struct dropped {
    uint64_t threads;
    uint64_t waits;
    uint64_t locks;  /* waits whose lock is not known */
    uint64_t stacks; /* waits whose stack is not known */
    uint64_t events; /* waits that the trace lacks */
};

struct profile {
    const struct session *session;
    char **command;
    int64_t began;
    int64_t ended;
    struct row *rows;
    struct lock *locks; /* by total wait, longest first */
    size_t lock_count;
    struct totals totals;
    struct dropped dropped;
};

/* Fills in the fields after `ended`. */
void profile_build(struct profile *profile);
void profile_free(struct profile *profile);

/* By total wait, longest first. This reads debug information, so it is done only where needed. */
struct site *lock_sites(const struct profile *profile, const struct lock *lock, size_t *count);
void free_sites(struct site *sites, size_t count);

/* "read" or "write" for an rwlock, or else null. */
const char *access_name(uint32_t kind);

void print_profile(const struct profile *profile, size_t top);
void write_json(const struct profile *profile, FILE *out);
void write_trace(const struct profile *profile, FILE *out);

#endif
