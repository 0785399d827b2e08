/* pthread_once_t and once_flag, in glibc's own protocol. Calling glibc would do as well, but a tool
 * could then not tell the thread that runs the function from those that wait for it.
 *
 *   0                               not done, and nobody runs the function
 *   ONCE_RUNNING + forks * ONCE_FORK  a thread runs it, in a process that is so many forks deep;
 *                                   in any other process this reads as 0
 *   ONCE_DONE                       final
 *
 * glibc's waiters leave no mark, so the runner always wakes. */
#ifndef PRELOAD_PROTOCOL_ONCE_H
#define PRELOAD_PROTOCOL_ONCE_H

#include "sleep.h"

#include "observer.h"

enum {
    ONCE_RUNNING = 1,
    ONCE_DONE = 2,
    ONCE_FORK = 4
};

static inline bool preload_once_is_done(const uint32_t *once)
{
    return PARK_LOAD(once, PARK_ACQUIRE) == ONCE_DONE;
}

/* Returns true if the caller must run the function and then leave, and false once it is done. */
static inline bool preload_once_enter(uint32_t *once, uint32_t forks)
{
    uint32_t running = ONCE_RUNNING + forks * ONCE_FORK;
    for (uint32_t state; (state = PARK_LOAD(once, PARK_ACQUIRE)) != ONCE_DONE;) {
        if (state == running) {
            PARK_OBSERVE_WAIT(once, PARK_WAIT_ONCE, false);
            preload_sleep(once, running, ROLE_ANY, NO_TIMEOUT);
        } else if (PARK_CAS(once, &state, running, PARK_ACQUIRE)) {
            PARK_OBSERVE_HOLD(once, PARK_WAIT_ONCE);
            return true;
        }
    }
    return false;
}

/* Unless it is `done`, the next caller runs the function anew. */
static inline void preload_once_leave(uint32_t *once, bool done)
{
    PARK_OBSERVE_RELEASE(once);
    PARK_OBSERVE_WAKE(once, PARK_WAIT_ONCE);
    PARK_STORE(once, done ? ONCE_DONE : 0, PARK_RELEASE);
    preload_wake(once, WAKE_ALL, ROLE_ANY);
}

#endif
