/* The library's thread-local state. Mutexes, conditions and signals use none unless a flag asks
 * for it, since the first use in a library that dlopen has loaded may allocate. */
#ifndef PARK_LIB_THREAD_H
#define PARK_LIB_THREAD_H

#include <park/detail/runtime.h>

/* How many biased rwmutexes a thread can read at once without writing their words. */
#ifndef PARK_SLOT_CELLS
#define PARK_SLOT_CELLS 4
#endif

struct park_locals {
    const struct park_once_run *once_run; /* the innermost */
    struct park_stop *stop;               /* for calls with PARK_STOPPABLE */
    bool detached; /* from before the detach hook until after the attach hook, so none nest */

    /* See rwmutex_slots.h. */
    unsigned read_streak;
    uint32_t read_slot;
    unsigned hints_in_use; /* a bit for each whose cell it has filled, and not yet looked in */
    struct park_slot_hint {
        struct park_rwmutex *rw;
        uint32_t slot;
    } slot_hints[PARK_SLOT_CELLS];
};

/* Only for PARK_FIND_TLS. */
PARK_HIDDEN extern __thread struct park_locals park_own_locals;

/* The calling thread's. Ask again after the application's code has run: a fiber may have moved. */
struct park_locals *park_locals(void);

#endif
