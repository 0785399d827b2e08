/* pthread_once and call_once. Unlike a park_once's, their function may be unwound, by cancellation
 * or by an exception, and the next caller then runs it anew. */
#include "versions.h"
#include "wait.h"

#include "observer.h"
#include "runtime.h"

#include <park/detail/atomic.h>
#include <park/lot.h>

#include <pthread.h>
#include <threads.h>

/* pthread_once_t and once_flag
 *
 *   0                     not done, and nobody runs the function
 *   RUNNING               one thread runs it
 *   RUNNING | HAS_PARKED  the runner must visit the lot when it leaves
 *   DONE                  final; glibc's value
 *
 * RUNNING comes with the runner's fork generation in the bits above these, and with another
 * generation it reads as 0. A waiter parks only while the word still has HAS_PARKED under the
 * bucket lock, and the runner replaces the word before it takes that lock. */
enum {
    RUNNING = 1,
    DONE = 2,
    HAS_PARKED = 4,
    GENERATION_STEP = 8
};

PARK_API int preload_once(pthread_once_t *once, void (*function)(void));
PARK_API void preload_call_once(once_flag *once, void (*function)(void));

static void leave(unsigned *word, unsigned outcome)
{
    PARK_OBSERVE_RELEASE(word);
    if (PARK_SWAP(word, outcome, PARK_RELEASE) & HAS_PARKED)
        park_unpark_all(word);
}

static void on_unwind(void *word)
{
    leave(word, 0);
}

static void run(unsigned *word, void (*function)(void))
{
    PARK_OBSERVE_HOLD(word, PARK_WAIT_ONCE);
    pthread_cleanup_push(on_unwind, word);
    function();
    pthread_cleanup_pop(0);
    leave(word, DONE);
}

static void wait_for_runner(unsigned *word, unsigned running)
{
    unsigned marked = running | HAS_PARKED;
    PARK_CAS(word, &running, marked, PARK_RELAXED);
    PARK_OBSERVE_WAIT(word, PARK_WAIT_ONCE, false);
    int type = preload_defer_cancellation();
    park_wait(word, &marked, sizeof marked, NULL, PARK_FOREVER, 0);
    preload_restore_cancellation(type);
}

__attribute__((noinline)) static void run_or_wait(unsigned *word, void (*function)(void))
{
    unsigned running = park_fork_generation * GENERATION_STEP | RUNNING;
    for (unsigned state; (state = PARK_LOAD(word, PARK_ACQUIRE)) != DONE;) {
        if ((state | HAS_PARKED) == (running | HAS_PARKED)) {
            wait_for_runner(word, running);
        } else if (PARK_CAS(word, &state, running, PARK_ACQUIRE)) {
            run(word, function);
            return;
        }
    }
}

int preload_once(pthread_once_t *once, void (*function)(void))
{
    if (PARK_UNLIKELY(PARK_LOAD(once, PARK_ACQUIRE) != DONE))
        run_or_wait((unsigned *)once, function);
    return 0;
}
EXPORT_MOVED(preload_once, pthread_once, GLIBC_FIRST);
EXPORT_OLD(preload_once, __pthread_once, GLIBC_FIRST);

void preload_call_once(once_flag *once, void (*function)(void))
{
    if (PARK_UNLIKELY(PARK_LOAD(&once->__data, PARK_ACQUIRE) != DONE))
        run_or_wait((unsigned *)&once->__data, function);
}
EXPORT_MOVED(preload_call_once, call_once, GLIBC_2_28);
