/* The lock calls that give up. They cannot hang, so --lock-order lets them go against an order. */
#include "next.h"
#include "recorder.h"

#include <threads.h>

/* NOLINTBEGIN(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name) */
#define TRIES(name, parameters, arguments) \
    PARK_API int name parameters           \
    {                                      \
        this_thread.trying = true;         \
        int result = NEXT(name) arguments; \
        this_thread.trying = false;        \
        return result;                     \
    }

#define AT_ONCE(name, type) TRIES(name, (type * lock), (lock))
#define BY_TIME(name, type) TRIES(name, (type * lock, const struct timespec *time), (lock, time))
#define BY_CLOCK(name, type) \
    TRIES(name, (type * lock, clockid_t clock, const struct timespec *time), (lock, clock, time))

AT_ONCE(mtx_trylock, mtx_t)
BY_TIME(mtx_timedlock, mtx_t)
AT_ONCE(pthread_mutex_trylock, pthread_mutex_t)
BY_TIME(pthread_mutex_timedlock, pthread_mutex_t)
BY_CLOCK(pthread_mutex_clocklock, pthread_mutex_t)
AT_ONCE(pthread_rwlock_tryrdlock, pthread_rwlock_t)
BY_TIME(pthread_rwlock_timedrdlock, pthread_rwlock_t)
BY_CLOCK(pthread_rwlock_clockrdlock, pthread_rwlock_t)
AT_ONCE(pthread_rwlock_trywrlock, pthread_rwlock_t)
BY_TIME(pthread_rwlock_timedwrlock, pthread_rwlock_t)
BY_CLOCK(pthread_rwlock_clockwrlock, pthread_rwlock_t)
/* NOLINTEND(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name) */
