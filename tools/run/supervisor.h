/* What park-run does with a session while its program runs, and when it reports. */
#ifndef PARK_RUN_SUPERVISOR_H
#define PARK_RUN_SUPERVISOR_H

#include "foreign.h"
#include "options.h"
#include "output.h"
#include "warn.h"

#define LOOK_PERIOD_NS INT64_C(100000000)

struct supervisor {
    const struct session *session;
    struct options options;
    struct output outputs[FORMATS];
    struct foreign foreign;
    struct watch watch;
    struct warner warner;
    struct reading mark; /* for --interval */
    uint64_t reported;   /* a digest of the last report */
    bool told_of_lost_threads;
    bool told_of_unconfirmed;
    bool told_of_foreign;
};

/* Opens the reports' files, or exits with an explanation. */
struct supervisor *supervisor_create(const struct session *session, const struct options *options);

/* To be called every LOOK_PERIOD_NS. Returns true if it has printed a deadlock. */
bool supervisor_look(struct supervisor *supervisor);

/* Prints the reports that the options ask for, and writes the files. Takes the reading over.
 * Returns false, having said why, if a file could not be written. */
bool supervisor_report(struct supervisor *supervisor, struct reading reading);

/* Whether a report would differ from the last one in more than its duration. */
bool supervisor_has_news(const struct supervisor *supervisor, const struct reading *reading);

/* For a program that has left processes running. Starts a process that goes on with the session
 * until they end, and then reports again. */
void keep_recording(struct supervisor *supervisor, struct session *session);

/* --snapshot. Returns the exit status. */
int take_snapshot(struct options *options);

#endif
