/* The model's threads: who runs, who sleeps, and the virtual clock. */
#ifndef MODEL_THREADS_H
#define MODEL_THREADS_H

#include <park/detail/compiler.h>

PARK_BEGIN_DECLS

struct model_scenario;

extern const struct model_scenario *threads_scenario;
extern unsigned threads_current;

/* The three parts of an execution. The first and the last are ordered with everything. */
void threads_begin_execution(void);
void threads_run(unsigned index);
void threads_end_execution(void);

/* Comes before each step that another thread could observe, and may run others first. */
void threads_step(void);

/* Adds to the running thread's history, and returns the hash of it. A thread is deterministic, so
 * its history must take in everything that it learns from outside, and then stands for its state.
 */
uint64_t threads_record(uint64_t observation);

/* Sleeps until threads_wake, a disturbance or for `timeout`. Returns whether it woke spuriously. */
bool threads_sleep(const void *key, int64_t timeout);

/* Wakes up to `most` of those that sleep on `key`, in every choice of them, and returns how many.
 * A stopped thread is among them only if `even_stopped`. */
unsigned threads_wake(const void *key, unsigned most, bool even_stopped);

/* The same among the threads whose bits are in `set`. */
unsigned threads_wake_among(unsigned set, const void *key, unsigned most, bool even_stopped);

/* Whether the running thread's last sleep was ended by one of those two. */
bool threads_was_woken(void);

/* The clock stands still, but for timers, model_pass_time and a jump that disturbs this call. */
int64_t threads_now(void);

/* For the checker's own use: it makes no jump. */
int64_t threads_peek_at_clock(void);

PARK_END_DECLS

#endif
