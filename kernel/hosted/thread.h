/* A thread of the hosted port. It is a CPU of its own, and Linux schedules it. */
#ifndef CAPOS_HOSTED_THREAD_H
#define CAPOS_HOSTED_THREAD_H

#include "core/thread.h"

/* capos_hosted_thread.permit
 *
 *   CAPOS_AWAKE    no unblock since the last block returned
 *   CAPOS_ASLEEP   the same, and the thread may be in the host's futex
 *   CAPOS_PERMIT   the next block, or this one, returns
 *
 * Only the thread itself leaves PERMIT or enters ASLEEP. Every change is an exchange, so the one
 * that takes a permit sees what all the unblockers wrote. */
enum {
    CAPOS_ASLEEP = -1,
    CAPOS_AWAKE = 0,
    CAPOS_PERMIT = 1
};

struct capos_hosted_thread {
    struct capos_thread core;
    struct capos_cpu cpu;
    int32_t permit;
    bool interruptible; /* a signal handler ends its sleep, even one with SA_RESTART */
    bool signalled;     /* one has, even if a wake then ended the wait. The port never clears it */
    unsigned yields;
};

static inline struct capos_hosted_thread *capos_hosted_thread_of(const struct capos_thread *thread)
{
    return CAPOS_CONTAINER(thread, struct capos_hosted_thread, core);
}

#endif
