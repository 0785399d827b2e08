/* One blocking call, which may sleep several times: its deadline and flags, and whether it has
 * detached from the host runtime. */
#ifndef PARK_LIB_LOT_CALL_H
#define PARK_LIB_LOT_CALL_H

#include "backend.h"
#include "observer.h"

#include <park/stop.h>

struct park_call {
    int64_t deadline;
    bool interruptible;
    bool interrupted;  /* it stays so if a wake came at the same time, and the call goes on */
    bool must_suspend; /* the thread's critical sections, before the next sleep */
    bool must_detach;  /* run the detach hook before the next sleep */
    bool suspended;
    park_stop *stop;         /* the token that it heeds, or null */
    const park_hooks *hooks; /* the ones to attach through, if it has detached */
};

/* `function` and `address` are for the message about an unknown flag. */
struct park_call park_call_begin(const char *function, const void *address, park_deadline deadline,
                                 park_flags flags);

static inline bool park_call_is_stopped(const struct park_call *call)
{
    return call->stop && park_stop_is_requested(call->stop);
}

/* Whether it should time out. A stop goes first, so that a loop of short waits sees it. */
static inline bool park_call_is_due(const struct park_call *call)
{
    return call->deadline != PARK_NEVER && park_backend_now() >= call->deadline &&
           !park_call_is_stopped(call);
}

/* What the call still waits for, it must get. */
static inline void park_call_make_untimed(struct park_call *call)
{
    call->deadline = PARK_NEVER;
    call->interruptible = false;
    call->interrupted = false;
    call->stop = NULL;
}

/* With no bucket locked, since it runs the application's code. */
void park_call_detach(struct park_call *call);

/* Returns why the call must end, or else detaches and sets how long it may sleep. */
park_status park_call_prepare_sleep(struct park_call *call, int64_t *timeout);

/* Undoes park_call_detach, which may block. Returns `status`. */
park_status park_call_end(struct park_call *call, park_status status);

/* Whatever keeps the thread's critical sections supplies these. The second is a part of `call`,
 * which can no longer fail. */
void park_sections_suspend(void);
void park_sections_resume(struct park_call *call);

#endif
