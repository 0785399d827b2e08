/* Finds locks that were taken in orders that could deadlock, had the threads met. */
#ifndef PARK_RUN_ORDER_H
#define PARK_RUN_ORDER_H

#include "session.h"

enum {
    MAX_CYCLE = 8,
    MAX_CONFLICTS = 64
};

/* In one nesting, the step from one of the held locks to the lock that was taken. */
struct step {
    const struct nesting *nesting;
    const struct taking *held;
};

/* Each step takes the lock that the next one holds, and the last one that of the first. */
struct conflict {
    struct step steps[MAX_CYCLE];
    size_t length;
    size_t instances; /* cycles through the same code */
    uint64_t code;
};

struct order {
    struct nesting *nestings;
    size_t nesting_count;
    struct conflict conflicts[MAX_CONFLICTS]; /* shortest first */
    size_t conflict_count;
    size_t searched_length; /* no cycle up to this length was missed; SIZE_MAX if none at all */
};

/* The caller frees `nestings`. */
void find_conflicts(const struct session *session, struct order *order);

void print_lock_order(const struct session *session, size_t top);

#endif
