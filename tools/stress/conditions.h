/* The hostile conditions that a run can be put under. */
#ifndef STRESS_CONDITIONS_H
#define STRESS_CONDITIONS_H

#include "platform.h"

/* A set of conditions has bit 1 << CONDITION for each. */
#define CONDITION_BIT(condition) (1U << (condition))
#define ALL_CONDITIONS (CONDITION_BIT(CONDITIONS) - 1)

struct condition_label {
    const char *name; /* its option, without the dashes */
    const char *summary;
};
extern const struct condition_label condition_labels[CONDITIONS];

struct settings;

/* Adds to the settings each optional condition that can be had here, and logs which cannot. Returns
 * false after it has logged why the run cannot be as asked. */
bool conditions_admit(struct settings *settings, unsigned optional);

/* The threads and the clock that make one run hostile. All zero is at rest. */
struct adversary {
    uint64_t random; /* of the clock */
    struct platform_thread *stopper;
    struct platform_thread **neighbours;
    unsigned neighbour_count;
    bool dismissed;    /* relaxed: the neighbours must end */
    bool stopper_busy; /* relaxed: it has not ended, and is under the watchdog too */
    const char *place; /* relaxed: the call that the stopper is in, or null */
};

struct run;

/* The run's threads must exist. Returns null, or why a thread could not start. */
const char *adversary_start(struct run *run);

/* Only after progress, since a change of the clock could rescue a stranded waiter. */
void adversary_move_clock(struct run *run);

/* Comes before the run's threads are joined. In a run that is stuck, the stopper may be too. */
void adversary_stop(struct run *run, bool stuck);

#endif
