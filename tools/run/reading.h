/* A copy of the session's ledger at one moment, with what the threads have not yet added to it.
 * Taking one writes nothing to the session, and holds no thread up. */
#ifndef PARK_RUN_READING_H
#define PARK_RUN_READING_H

#include "session.h"

struct reading {
    int64_t began;
    int64_t ended;
    uint64_t waits_lost;
    struct ledger *ledger; /* its indices are in bounds */
};

/* The run so far. A wait that has not ended counts up to now. */
struct reading read_run(const struct session *session);

/* A mark for read_since. A wait that has not ended has its time in this, but is not counted. */
struct reading read_mark(const struct session *session);

/* What has happened since `mark`, which moves to now. A wait that spans the mark brings only its
 * later time to the total, but its whole length to the percentiles. */
struct reading read_since(const struct session *session, struct reading *mark);

void reading_free(struct reading *reading);

#endif
