/* One scenario serves pthread's locks and, with NATIVE, libpark's. These are macros so that they
 * add no frame. Both kinds of lock are ready when all zero. */
#ifndef TESTS_RUN_LOCKS_H
#define TESTS_RUN_LOCKS_H

#ifdef NATIVE
#include <park/park.h>

typedef park_mutex any_mutex;
typedef park_rwmutex any_rwlock;
typedef park_cond any_cond;

#define LOCK park_mutex_lock
#define UNLOCK park_mutex_unlock
#define READ_LOCK park_rwmutex_rlock
#define READ_UNLOCK park_rwmutex_runlock
#define WRITE_LOCK park_rwmutex_lock
#define WRITE_UNLOCK park_rwmutex_unlock
#define COND_WAIT park_cond_wait
#define SIGNAL park_cond_signal
#define LOCK_WITHIN(mutex, seconds) \
    (park_mutex_lock_timed(mutex, park_deadline_in((seconds)*INT64_C(1000000000)), 0) == PARK_OK)

#else
#include <pthread.h>
#include <time.h>

typedef pthread_mutex_t any_mutex;
typedef pthread_rwlock_t any_rwlock;
typedef pthread_cond_t any_cond;

#define LOCK pthread_mutex_lock
#define UNLOCK pthread_mutex_unlock
#define READ_LOCK pthread_rwlock_rdlock
#define READ_UNLOCK pthread_rwlock_unlock
#define WRITE_LOCK pthread_rwlock_wrlock
#define WRITE_UNLOCK pthread_rwlock_unlock
#define COND_WAIT pthread_cond_wait
#define SIGNAL pthread_cond_signal
#define LOCK_WITHIN(mutex, seconds) \
    (pthread_mutex_timedlock(mutex, &(struct timespec){time(NULL) + (seconds), 0}) == 0)
#endif

#endif
