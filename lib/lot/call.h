/* One blocking call, which may sleep several times: its deadline and flags, and whether it has
 * detached from the host runtime. */
#ifndef PARK_LIB_CALL_H
#define PARK_LIB_CALL_H

#include "backend.h"
#include "observer.h"
#include "policy/spin.h"

#include <park/wait.h>

struct park_call {
    int64_t deadline;
    bool interruptible;
    bool interrupted;  /* it stays so if a wake came at the same time, and the call goes on */
    bool must_suspend; /* the thread's critical sections, before the next sleep */
    bool must_detach;  /* run the detach hook before the next sleep */
    bool suspended;
    /* It must not yield: it has a deadline, must notice signals, holds the host's lock, or has
     * been queued for a lock, so that others wait behind it and a hand-off may come. */
    bool prompt;
    const park_hooks *hooks; /* the ones to attach through, if it has detached */
};

/* `function` and `address` are for the message about an unknown flag. */
struct park_call park_call_begin(const char *function, const void *address, park_deadline deadline,
                                 park_flags flags);

static inline bool park_call_is_due(const struct park_call *call)
{
    return call->deadline != PARK_NEVER && park_backend_now() >= call->deadline;
}

static inline int64_t park_call_spin_deadline(const struct park_call *call)
{
    return call->prompt && call->deadline == PARK_NEVER ? PARK_SPIN_NO_YIELD : call->deadline;
}

/* What the call still waits for, it must get. */
static inline void park_call_insist(struct park_call *call)
{
    call->deadline = PARK_NEVER;
    call->interruptible = false;
    call->interrupted = false;
}

/* Before each sleep, with no bucket locked. It runs the application's code. */
void park_call_detach(struct park_call *call);

/* Undoes park_call_detach, which may block. Returns `status`. */
park_status park_call_end(struct park_call *call, park_status status);

#endif
