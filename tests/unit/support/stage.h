/* A backend under which one thread runs at a time, on a made-up clock, so that a test decides every
 * interleaving and every duration. The test's own thread directs, and must never have to sleep. */
#ifndef UNIT_STAGE_H
#define UNIT_STAGE_H

#include "waits.h"

#include <semaphore.h>

/* What it costs to read the clock, so that spins end. */
#define TICK INT64_C(10)

struct stage {
    int64_t now;
    unsigned cpus;    /* 2 at first */
    int64_t yield_ns; /* how long a yield lasts */
    int yields;       /* so far, by all threads */
};
extern struct stage stage;

struct actor {
    void (*body)(void *arg);
    void *arg;
    struct worker *worker;
    sem_t cue;
    sem_t stopped;
    bool finished;
};

/* Runs `body(arg)` on a new thread until it sleeps, and fails if it finishes instead. */
void start_actor(struct actor *actor, void (*body)(void *), void *arg);

/* Runs it until it sleeps again or finishes. To an actor that nobody has woken and whose timer is
 * not due, this is a spurious wake. */
void resume(struct actor *actor);

/* Resumes each in order, and fails unless that finishes it. */
void finish_actors(struct actor *actors, size_t count);

/* For an actor: sleeps until it is resumed. */
void await_cue(void);

/* Releases a subject that has waiters, and takes it back before the woken one can run. */
void release_and_retake(const struct wait_kind *kind, struct subject *subject);

#endif
