/* Runs one scenario under a watchdog. */
#ifndef STRESS_RUNNER_H
#define STRESS_RUNNER_H

#include "scenario.h"

struct settings {
    unsigned threads; /* 1 to MAX_THREADS */
    int64_t duration; /* in nanoseconds; the round in progress is finished */
    u64 rounds;       /* if not 0, run this many instead */
    int64_t patience; /* the nanoseconds without progress that make a hang */
    u64 seed;
    bool signals;
    bool pthread;        /* the scenarios are those of the pthread API */
    unsigned conditions; /* a set of conditions.h */
};

enum verdict {
    VERDICT_SKIPPED,
    VERDICT_PASS,
    VERDICT_VIOLATION,
    VERDICT_HANG,
    VERDICT_ERROR /* the scenario could not start */
};

struct counts {
    u64 operations;
    u64 timeouts;   /* calls that returned PARK_TIMEOUT */
    u64 interrupts; /* calls that returned PARK_INTR */
    u64 signals;
    u64 worst_wait; /* in nanoseconds */
};

struct result {
    const struct scenario *scenario;
    enum verdict verdict;
    bool stuck; /* its threads never ended, and may hold locks of the lot */
    u64 rounds;
    int64_t elapsed;
    struct counts counts;
    u64 stops;             /* times that all its threads were stopped */
    u64 fewest_operations; /* of any one thread */
    u64 most_operations;
    struct text message; /* empty for a pass */
};

/* The options that give these settings, but for those of time. */
struct text settings_origin(const struct settings *settings);

/* Logs a failure as soon as it is seen. `label` starts the progress line. */
struct result run_scenario(const struct scenario *scenario, const struct settings *settings,
                           const char *label);

#endif
