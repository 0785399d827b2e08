/* What each primitive forgets in a forked child. */
#ifndef PARK_LIB_PRIMITIVES_FORK_H
#define PARK_LIB_PRIMITIVES_FORK_H

/* Gives the flags whose functions the calling thread is running the new generation. */
void park_once_after_fork(void);

void park_notifications_after_fork(void);
void park_requests_after_fork(void);
void park_rwmutex_after_fork(void);

#endif
