/* What the programs that the tests observe have in common. They make each wait happen for certain:
 * a holder lets go only once the kernel says that the waiter sleeps. The tests are the watchdog.
 *
 * A comment "site: NAME" marks a line that a test expects in a report. */
#ifndef TESTS_RUN_STAGE_H
#define TESTS_RUN_STAGE_H

#include <pthread.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

struct scenario {
    const char *name;
    void (*run)(void);
};

/* The words of the command line after the scenario's name. */
extern char **arguments;

/* The list ends with a null name. */
int run_scenario(const struct scenario *scenarios, char **argv);

pthread_t start_thread(void *(*function)(void *object), void *object);

/* Returns once the thread sleeps somewhere in `function`. */
pthread_t start_sleeper(void (*function)(void *object), void *object);

/* Of a thread in any process. */
void await_sleep(int tid);

void finish(pthread_t thread);

/* The child must exit with 0. */
void finish_child(int pid);

void sleep_ms(long ms);
__attribute__((noreturn)) void give_up(void);

static inline void require(int condition)
{
    if (!condition)
        give_up();
}

#ifdef __cplusplus
}
#endif

#endif
