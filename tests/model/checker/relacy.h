/* What the checker takes from Relacy: fibers, vector clocks and the C11 memory model. */
#ifndef MODEL_RELACY_H
#define MODEL_RELACY_H

#include <park/detail/compiler.h>

PARK_BEGIN_DECLS

enum {
    RELACY_THREADS = 4,
    RELACY_HISTORY = 3, /* the stores that one atomic remembers, each in a numbered slot */
    RELACY_ATOMICS = 1024
};

/* Runs executions until one fails or search_advance has no more. Returns false on a failure. */
bool relacy_run(void);

/* Ends the run from inside an execution. */
__attribute__((noreturn)) void relacy_fail(void);

void relacy_switch_to(unsigned thread);

/* Names the thread that runs once the caller's has returned; RELACY_THREADS ends the execution. */
void relacy_exit_to(unsigned thread);

/* The running thread's vector clock, and a new step of its own component. */
const size_t *relacy_clock(void);
void relacy_tick(void);

/* From now on, the running thread cannot read again a value that has since been overwritten. */
void relacy_catch_up(void);

/* Atomics are numbered by the caller, and orders are __ATOMIC_ values. Each call returns the slot
 * that it read or wrote. */
unsigned relacy_create(unsigned atomic);
unsigned relacy_load(unsigned atomic, int order);
unsigned relacy_load_newest(unsigned atomic);
unsigned relacy_store(unsigned atomic, int order);
unsigned relacy_modify(unsigned atomic, int order);
void relacy_fence(int order);

PARK_END_DECLS

#endif
