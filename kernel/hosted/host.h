/* What the hosted port asks of Linux. Nothing here changes errno or is a cancellation point. */
#ifndef CAPOS_HOSTED_HOST_H
#define CAPOS_HOSTED_HOST_H

#include "core/port.h"

/* Sleeps while *word holds `expected`. A signal handler with SA_RESTART is sure to end the sleep
 * only if it is `interruptible`. */
enum capos_wakeup capos_host_wait(const uint32_t *word, uint32_t expected, uint64_t deadline,
                                  bool interruptible);
void capos_host_wake(const uint32_t *word);

/* Makes way for a thread that has been preempted. `round` counts the calls of this wait from 0. */
void capos_host_give_way(unsigned round);

/* Forgets the parent's threads that were doing so. */
void capos_host_after_fork(void);

static inline void capos_host_pause(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

#endif
