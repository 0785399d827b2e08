/* The rows of a reading, added up by lock and by group of locks, and the ways to write them. */
#ifndef PARK_RUN_PROFILE_H
#define PARK_RUN_PROFILE_H

#include "frames.h"
#include "reading.h"

struct lock {
    const struct row **rows; /* its waiters, longest first, and then its holders */
    size_t row_counts[ROLES];
    struct totals totals;
    size_t group;
};

/* Locks that belong together: they lie in one variable, or all in none, and one and the same stack
 * has waited for several of them. */
struct group {
    const struct lock **locks; /* longest first */
    size_t lock_count;
    struct totals totals;
};

/* Waits that were recorded only in part, or not at all. */
struct dropped {
    uint64_t threads;
    uint64_t waits;
    uint64_t locks;  /* waits whose lock is not known */
    uint64_t stacks; /* waits whose stack is not known */
    uint64_t events; /* waits that the trace lacks */
    uint64_t holds;  /* contended unlocks that it lacks */
};

struct profile {
    const struct session *session;
    char **command;
    struct reading reading;
    const struct row **rows;
    struct lock *locks; /* both by total wait, longest first */
    size_t lock_count;
    struct group *groups;
    size_t group_count;
    struct totals totals;
    struct dropped dropped;
};

/* Takes the reading over. */
struct profile profile_build(const struct session *session, char **command, struct reading reading);
void profile_free(struct profile *profile);

/* Fills in `groups`. */
void group_locks(struct profile *profile);

/* Such as "mutex shards, 64 locks", with no address. The caller frees both. */
char *describe_group(const struct profile *profile, const struct group *group);
char *group_variable(const struct profile *profile, const struct group *group); /* or null */

/* Totals, with what it takes to give percentiles. */
struct sum {
    struct totals totals;
    struct histogram histogram;
};

void sum_add(struct sum *sum, const struct sum *part);
void sum_add_row(struct sum *sum, const struct profile *profile, const struct row *row);
void sum_add_lock(struct sum *sum, const struct profile *profile, const struct lock *lock);
void sum_add_group(struct sum *sum, const struct profile *profile, const struct group *group);
uint64_t sum_percentile(const struct sum *sum, unsigned percent);

/* Rows of one role, added up by the code that they came from. */
struct path {
    uint32_t kind;
    struct backtrace trace; /* empty if none was recorded */
    struct sum sum;
};

struct paths {
    struct path *items; /* longest first */
    size_t count;
};

/* These read debug information, so they are called only where needed. The first has a path for each
 * innermost line of the program's own, with the stack that waited longest there. The second has one
 * for each different stack. */
struct paths lock_sites(const struct profile *profile, const struct lock *lock);
struct paths group_paths(const struct profile *profile, const struct group *group, enum role role);
void paths_free(struct paths paths);

struct backtrace resolve_row(const struct session *session, const struct row *row);

/* "read" or "write" for an rwlock, or else null. */
const char *access_name(uint32_t kind);

void print_profile(const struct profile *profile, size_t top);
void write_json(const struct profile *profile, FILE *out);
void write_trace(const struct profile *profile, FILE *out);
void write_folded(const struct profile *profile, FILE *out);
void write_pprof(const struct profile *profile, FILE *out);

/* The members of an object that say which format it has and which run it describes. */
void put_json_run(FILE *out, const struct profile *profile, const char *format_name);

#endif
