/* What the threads of one scenario share with their watchdog. Not for scenarios. */
#ifndef STRESS_RUN_H
#define STRESS_RUN_H

#include "conditions.h"
#include "runner.h"

/* For the fields marked "relaxed", which are read while they change and must order nothing. */
#define PEEK(field) __atomic_load_n(&(field), __ATOMIC_RELAXED)
#define POKE(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELAXED)

enum {
    CACHE_LINE = 64
};

/* The runner's side of a worker. Only its own thread writes it during a round. */
struct member {
    struct worker worker; /* first, so that a worker converts to its member */
    struct run *run;
    struct platform_thread *thread;
    int64_t clock;        /* its latest reading */
    struct counts counts; /* relaxed */
    const char *place;    /* relaxed: the call it waits in, or null */
    bool working;         /* relaxed: it has not finished the round */
    char apart[CACHE_LINE];
};

struct run {
    const struct scenario *scenario;
    struct settings settings;
    void *state;
    int64_t began;

    /* Written between rounds, by the thread that finished last. */
    struct round round;
    uint64_t random;
    int64_t wind_down_at;
    u64 rounds_begun; /* relaxed */
    int64_t ended;
    bool over; /* relaxed */

    unsigned lined_up;   /* relaxed: threads that have woken for this round */
    bool closing;        /* relaxed: some thread has taken all its steps */
    unsigned unfinished; /* threads still in this round */

    struct adversary adversary;
    u64 stops; /* relaxed */

    bool failed;    /* relaxed: whoever sets it writes `message` */
    bool described; /* publishes `message` */
    struct text message;

    char apart[CACHE_LINE];
    struct member members[];
};

/* The body of each thread; `arg` is its member. Every thread is woken once to begin. */
void run_rounds(struct platform_thread *self, void *arg);

/* Logs `message` with the scenario's name and the arguments that repeat the run. */
void run_complain(const struct run *run, const char *message);

/* Rises with each operation and each round. */
u64 run_progress(const struct run *run);

/* Returns true when the last round is over, or false with a description of the hang. */
bool run_watch(struct run *run, const char *label, struct text *hang);

#endif
