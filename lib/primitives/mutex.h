/* The mutex as a step of a larger call. These tell ThreadSanitizer nothing. */
#ifndef PARK_LIB_PRIMITIVES_MUTEX_H
#define PARK_LIB_PRIMITIVES_MUTEX_H

#include "lot/call.h"

#include <park/mutex.h>

/* A wait for the mutex, and its two halves. The first returns whether it has locked it. */
park_status park_mutex_contend(park_mutex *mutex, struct park_call *call);
bool park_mutex_spin(park_mutex *mutex);
park_status park_mutex_sleep(park_mutex *mutex, struct park_call *call);

/* For a call that cannot time out or be interrupted. */
static inline void park_mutex_acquire(park_mutex *mutex, struct park_call *call)
{
    if (!park_mutex_lock_fast(mutex))
        park_mutex_contend(mutex, call);
}

/* Returns false if the mutex was not locked. */
static inline bool park_mutex_release(park_mutex *mutex)
{
    return park_mutex_unlock_fast(mutex) || park_mutex_unlock_slow(mutex, false);
}

#endif
