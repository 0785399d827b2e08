/* What a scenario is, and what the runner offers it.
 *
 * A run is many short rounds. Each starts from zeroed state, and ends only when every thread has
 * returned from `work`, so no later traffic can rescue a waiter whose wake was lost. Memory is
 * ordered between rounds. Within one, nothing but the primitive under test orders it. */
#ifndef STRESS_SCENARIO_H
#define STRESS_SCENARIO_H

#include "text.h"

#include <park/wait.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

enum {
    MAX_THREADS = 1024,
    MAX_STEPS = 256
};

/* Counts that each thread keeps for itself, and that are added up when the round ends. */
enum tally {
    TALLY_VISITS, /* to data under a guard */
    TALLY_SENT,
    TALLY_RECEIVED,
    TALLIES
};

/* What worker_pause does in a round. */
enum pace {
    PACE_HOT,   /* nothing, so that fast paths race each other */
    PACE_BUSY,  /* spins, and now and then yields */
    PACE_SLEEPY /* also sleeps, so that waiters park even on one CPU */
};

/* Drawn from the seed. Constant while the round runs. */
struct round {
    u64 number;
    unsigned threads;
    unsigned steps;   /* at least 1; above MAX_STEPS only in a competitive scenario */
    unsigned variant; /* random bits, for choices that all threads must share */
    enum pace pace;
    /* A timeout or a signal can rescue a stranded waiter, so half the rounds have neither. */
    bool timeouts;
    bool signals;
    u64 totals[TALLIES]; /* for `check` */
};

struct worker {
    const struct round *round;
    unsigned index;
    unsigned step; /* calls of worker_competes so far in this round */
    uint64_t random;
    u64 tallies[TALLIES];
    park_deadline deadline; /* of the timed call in progress */
    park_flags flags;
};

struct run;

struct scenario {
    const char *name;
    const char *summary;
    size_t state_size;
    /* Its threads loop on worker_competes, so their shares of the work measure fairness. */
    bool competitive;
    /* One thread runs `prepare` (if not null) before a round and `check` after it. */
    void (*prepare)(void *state, const struct round *round);
    void (*work)(void *state, struct worker *worker);
    void (*check)(void *state, struct worker *worker);
    /* Under --stop-threads, a thread beside the workers runs this at any moment, if it is not null.
     * It calls stopper_stop_all once, and leaves the resuming to its caller. */
    void (*stop_world)(struct run *run, const void *state);
};

/* Returns once every worker has stopped. */
void stopper_stop_all(struct run *run);

/* Names the call that the stopper makes next, for the watchdog's report. */
void stopper_note(struct run *run, const char *function);

/* Reports a violation, which makes this round the last. */
PRINTF_LIKE(2, 3) void worker_fail(struct worker *worker, const char *format, ...);

/* Reports one unless the two are equal. */
void worker_expect(struct worker *worker, const char *what, u64 found, u64 expected);

/* Counts a finished operation. This is the progress that the watchdog looks for. */
void worker_count(struct worker *worker);

/* True once for each thread, and then until any has taken all the round's steps. */
bool worker_competes(struct worker *worker);

/* Whether it is this thread's turn to act at `step`, in a scenario where the others wait for it. */
bool worker_leads(const struct worker *worker, unsigned step);

unsigned worker_random(struct worker *worker, unsigned bound);
bool worker_one_in(struct worker *worker, unsigned chances);

/* Whether to use a timed form next. Never in a round that has neither timeouts nor signals. */
bool worker_wants_timed(struct worker *worker);

/* Widens a race window as the round's pace says, and may interrupt another thread. */
void worker_pause(struct worker *worker);

/* Bracket a call that can block, for the worst wait and for the watchdog's report. */
void worker_begin_wait(struct worker *worker, const char *function);
void worker_end_wait(struct worker *worker);

/* Likewise for a timed call. The first draws worker->deadline and worker->flags. The second checks
 * that they allow `status`, and returns whether it is PARK_OK. */
void worker_begin_timed(struct worker *worker, const char *function);
bool worker_end_timed(struct worker *worker, park_status status);

/* The parts of those two, for another API. A timeout of INT64_MAX is none. `early` is the time that
 * was left until the deadline. */
int64_t worker_draw_timeout(struct worker *worker);
void worker_note_timeout(struct worker *worker, const char *status, int64_t early);

#define BLOCKING(worker, function, ...) \
    (worker_begin_wait(worker, #function), function(__VA_ARGS__), worker_end_wait(worker))

/* Appends the deadline and the flags to the arguments. True if the call succeeded. */
#define TIMED(worker, function, ...) TIMED_AS(worker, #function, 0, function, __VA_ARGS__)
#define TIMED_DETACHED(worker, function, ...) \
    TIMED_AS(worker, #function, PARK_DETACH, function, __VA_ARGS__)
#define TIMED_AS(worker, name, extra_flags, function, ...) \
    (worker_begin_timed(worker, name),                     \
     worker_end_timed(worker,                              \
                      function(__VA_ARGS__, (worker)->deadline, (worker)->flags | (extra_flags))))

#endif
