/* park_stats: counts of what the slow paths have done, for benchmarks and diagnosis. */
#ifndef PARK_STATS_H
#define PARK_STATS_H

#include <park/detail/compiler.h>

PARK_BEGIN_DECLS

/* What park_stat can count. */
typedef enum park_stat_id {
    PARK_STAT_PARKS = 0,    /* threads that joined a queue of the lot */
    PARK_STAT_WAKES = 1,    /* threads that another thread took off a queue */
    PARK_STAT_HANDOFFS = 2, /* wakes that passed a lock or a permit straight to the waiter */
    PARK_STAT_RESCUES = 3   /* mutex waiters whose timer found that an unlock had missed them */
} park_stat_id;

/* The total for this process since it started or was forked; 0 for an unknown `id`. It visits every
 * bucket, so it is not for hot paths. */
PARK_API uint64_t park_stat(park_stat_id id);

/* The backend that the library was built with, such as "futex". */
PARK_API const char *park_backend_name(void);

/* The library's version, such as "0.2.0". */
PARK_API const char *park_version(void);

PARK_END_DECLS

#endif
