#ifndef PARK_LIB_RAW_MUTEX_H
#define PARK_LIB_RAW_MUTEX_H

/* Declares the waiter lists of all raw mutexes dead. */
void park_raw_mutex_after_fork(void);

#endif
