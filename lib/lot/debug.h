/* What a debugger needs to walk the lot of a library that has no debug information. Its reader is
 * tools/gdb/park_gdb.py. Fields are only ever appended, and `version` changes if the walk does. */
#ifndef PARK_LIB_LOT_DEBUG_H
#define PARK_LIB_LOT_DEBUG_H

#include "queue.h"

struct park_debug_layout {
    const struct park_bucket *buckets;
    uint32_t version;
    uint32_t bucket_count;
    uint32_t bucket_size;

    /* Offsets in bytes. */
    uint32_t bucket_lock;
    uint32_t bucket_queues;
    uint32_t waiter_kind;
    uint32_t waiter_address;
    uint32_t waiter_next;
    uint32_t waiter_next_queue;
    uint32_t waiter_async;
};

PARK_API extern const struct park_debug_layout park_debug_layout;

#define PARK_DEBUG_LAYOUT(table)                                                                \
    {                                                                                           \
        table, 1, PARK_BUCKETS, sizeof(struct park_bucket), offsetof(struct park_bucket, lock), \
            offsetof(struct park_bucket, queues), offsetof(struct park_waiter, kind),           \
            offsetof(struct park_waiter, address), offsetof(struct park_waiter, next),          \
            offsetof(struct park_waiter, next_queue), offsetof(struct park_waiter, async)       \
    }

#endif
