/* Memory that several processes can map, and the park table that they meet in. */
#ifndef CAPOS_CORE_MEMORY_H
#define CAPOS_CORE_MEMORY_H

#include "object.h"
#include "park.h"

/* MemoryObject and SharedParkSpace capabilities both name it. Each mapping and each parked waiter
 * holds a reference. */
struct capos_memory {
    struct capos_object object;
    uint64_t size;
    void *pages; /* the port's */
    struct capos_park_table parks;
};

static inline struct capos_memory *capos_memory_of(struct capos_object *object)
{
    return CAPOS_CONTAINER(object, struct capos_memory, object);
}

#endif
