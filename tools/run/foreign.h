/* Finds threads that sleep in a futex that is not libpark's, of which nothing is recorded. From
 * outside, a wait for such a lock looks like a wait for work, so this only names them. */
#ifndef PARK_RUN_FOREIGN_H
#define PARK_RUN_FOREIGN_H

#include "session.h"
#include "sleeping.h"

/* The first sample opens the program's files, and takes about 1% of this. */
#define FIRST_LOOK_NS INT64_C(500000000)

struct foreign {
    const struct session *session;
    size_t top;
    int64_t last_look;
    int64_t next_look;
    struct sleeper *sleepers; /* in any futex at the last look, by thread id */
    size_t sleeper_count;
    struct place *places;
    size_t place_count;
    int32_t stuck_pid; /* a process whose threads have all slept with no deadline for `stuck_ns`, */
    int64_t stuck_ns;  /* some of them in such a futex */
    int32_t hidden_pid; /* one whose threads /proc did not show */
};

/* Takes a sample, unless that would use more than 1% of the time. */
void foreign_look(struct foreign *foreign);

/* Says what was not watched, and names those threads. Their times then start again. */
void print_foreign(struct foreign *foreign);

#endif
