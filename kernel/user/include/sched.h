/* Giving way to other threads. */
#ifndef CAPOS_SCHED_H
#define CAPOS_SCHED_H

int sched_yield(void);

#endif
