/* The library's thread-local state. Mutexes, conditions and signals use none unless a flag asks
 * for it, since the first use in a library that dlopen has loaded may allocate. */
#ifndef PARK_LIB_THREAD_H
#define PARK_LIB_THREAD_H

#include <park/detail/runtime.h>

enum {
    PARK_SLOT_HINTS = 4
};

struct park_locals {
    struct park_thread *thread;
    const struct park_once_run *once_run; /* the innermost */
    struct park_stop *stop;               /* for calls with PARK_STOPPABLE */
    bool detached; /* from before the detach hook until after the attach hook, so none nest */
    unsigned read_streak;
    struct park_slot_hint {
        const struct park_rwmutex *rw;
        uint32_t slot;
    } slot_hints[PARK_SLOT_HINTS];
};

/* The calling thread's. Ask again after the application's code has run: a fiber may have moved. */
struct park_locals *park_locals(void);

#endif
