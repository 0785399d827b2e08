/* Chooses which executions run. An execution is the list of its choices, and each choice has free
 * options and deviations. A systematic search takes every list with at most `bound` deviations. */
#ifndef MODEL_SEARCH_H
#define MODEL_SEARCH_H

#include <park/detail/compiler.h>

PARK_BEGIN_DECLS

enum choice {
    CHOICE_THREAD,     /* the deviation preempts a thread that could go on */
    CHOICE_STALE_LOAD, /* a load goes one store into the past */
    CHOICE_DISTURB,    /* a sleep ends unwoken, or the clock jumps */
    CHOICE_POLICY,     /* a spin takes another turn, or a heuristic goes the other way */
    CHOICE_KINDS
};

enum {
    SEARCH_UNBOUNDED = 255
};

void search_systematic(unsigned bound, bool prune);
void search_random(uint64_t seed, unsigned long schedules);

/* Repeats the latest execution, once. */
void search_replay(void);

/* Returns less than `free + deviations`; the free options come first. */
unsigned search_choose(enum choice kind, unsigned free, unsigned deviations);

/* Reports the fingerprint of the whole state. If the search has been there before with as many
 * deviations left, the rest of this execution opens no new branch. */
void search_visit(uint64_t state);

/* Moves to the next execution, or returns false after the last. */
bool search_advance(void);

/* Disturbances have a limit of their own, since a thread can sleep and be disturbed for ever: four
 * in an execution. A systematic search without a bound allows one disturbance or policy deviation.
 */
bool search_may_deviate(enum choice kind);

unsigned long search_executions(void);

static inline uint64_t search_mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ (hash >> 31)) * 0xbf58476d1ce4e5b9U + value + 1;
    hash = (hash ^ (hash >> 29)) * 0x94d049bb133111ebU;
    return hash ^ (hash >> 32);
}

PARK_END_DECLS

#endif
