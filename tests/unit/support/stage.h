/* A backend under which one thread runs at a time, on a made-up clock, so that a test decides every
 * interleaving and every duration. The test's own thread directs, and must never have to sleep. */
#ifndef UNIT_STAGE_H
#define UNIT_STAGE_H

#include "waits.h"

#include <semaphore.h>

struct stage {
    int64_t now;
    unsigned priority; /* of the actors that start next */
    int wakes;         /* calls of the backend, so far */
    const uint32_t *last_woken;
};
extern struct stage stage;

struct actor {
    void (*body)(void *arg);
    void *arg;
    struct worker *worker;
    unsigned priority;
    int64_t timeout; /* of its last sleep */
    bool in_handler; /* so that a wake does not find it */
    const uint32_t *word;
    sem_t cue;
    sem_t stopped;
    bool finished;
};

/* Runs `body(arg)` on a new thread until it sleeps, and fails if it finishes instead. */
void start_actor(struct actor *actor, void (*body)(void *), void *arg);

/* Runs it until it sleeps again or finishes. To an actor that nobody has woken, this is the
 * end of its timeout, or a spurious wake. */
void resume(struct actor *actor);

/* Resumes each in order, and fails unless that finishes it. */
void finish_actors(struct actor *actors, size_t count);

/* For an actor: sleeps until it is resumed. */
void await_cue(void);

/* Releases a subject that has waiters, and takes it back before the woken one can run. */
void release_and_retake(const struct wait_kind *kind, struct subject *subject);

#endif
