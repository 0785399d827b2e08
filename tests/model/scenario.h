/* How to write a scenario: a few threads that use libpark, run under every schedule up to a bound.
 *
 * Keep its state in static variables, which are put back before each execution. Every plain access
 * is checked for races, so a plain variable that is changed under a lock tests exclusion and
 * ordering at once. A thread that never ends is a failure. */
#ifndef MODEL_SCENARIO_H
#define MODEL_SCENARIO_H

#include <park/wait.h>

#define MODEL_EXHAUSTIVE 255

struct model_scenario {
    const char *name;
    void (*setup)(void); /* before the threads; may be null */
    void (*threads[4])(void);
    void (*check)(void); /* after them; may be null */

    /* The most deviations in one execution of the systematic search, or MODEL_EXHAUSTIVE.
     * Random schedules follow. */
    unsigned bound;

    /* All that model_outcome gets over the whole search, between spaces. It shows that the search
     * reaches the cases that the scenario is about. */
    const char *outcomes;

    /* For tests of the checker: the search must fail, with this in the message. */
    const char *failure;
};

#define MODEL_SCENARIO(id, ...)                                         \
    static const struct model_scenario id = {.name = #id, __VA_ARGS__}; \
    static const struct model_scenario *const id##_entry                \
        __attribute__((section("model_scenarios"), used)) = &id

#define MODEL_ASSERT(condition) \
    ((condition) ? (void)0 : model_assertion_failed(#condition, __func__, __LINE__))

__attribute__((noreturn)) void model_assertion_failed(const char *condition, const char *function,
                                                      int line);

void model_outcome(const char *word);

/* The index of the calling thread. */
unsigned model_self(void);

/* Each value below `count` in turn, at no cost in deviations. */
unsigned model_choose(unsigned count);

/* 0, or another value below `count` at the cost of one deviation. 0 in a setup or check. */
unsigned model_deviate(unsigned count);

/* Waits until no other thread can run; of several callers the lowest goes first. It orders no
 * memory. It takes the search to a deep state without spending deviations. */
void model_await_quiet(void);

/* Moves the clock past the hand-off threshold. */
void model_pass_time(void);

/* Says that a wake may have been lost in a way that the library's own timers must make up for.
 * Until then, a thread that needs one of those timers counts as asleep for ever. */
void model_permit_rescue(void);

/* Stop another thread wherever it is, as a collector's signal does, and let it go on. Its sleep, if
 * any, then ends. A stop permits a rescue. */
void model_stop(unsigned thread);
void model_resume(unsigned thread);

/* Whether a thread may have released a raw mutex, and still owes its sleepers their wakes. */
bool model_is_unlocking(unsigned thread, const void *raw_mutex);

/* A deadline for the calling thread's next wait, which may pass at any step. */
park_deadline model_deadline(void);
bool model_is_due(park_deadline deadline);

/* Fails unless all earlier accesses happen before it, and makes any later one fail. */
void model_free(const void *object, size_t size);

#endif
