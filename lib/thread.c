#include "thread.h"

#include "backend.h"

__attribute__((used)) __thread struct park_thread park_this_thread;

PARK_HIDDEN
__attribute__((used)) __thread struct park_locals park_own_locals;

static uintptr_t threads_named;

PARK_OPAQUE struct park_thread *park_thread_self(void)
{
    return PARK_FIND_TLS(park_this_thread);
}

PARK_OPAQUE struct park_locals *park_locals(void)
{
    return PARK_FIND_TLS(park_own_locals);
}

/* Each copy of libpark counts by itself, as does one that is loaded where another was. Threads that
 * differ in any of the three parts have equal ids with odds of one in 2^64. */
uint64_t park_thread_assign_id(void)
{
    const uint64_t factor = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t id = (uint64_t)PARK_FETCH_ADD(&threads_named, 1, PARK_RELAXED) + 1;
    id = id * factor + (uintptr_t)&threads_named;
    id = id * factor + park_backend_thread();
    park_thread_self()->id = id;
    return id;
}

uint64_t park_thread_id(void)
{
    uint64_t id = park_thread_self()->id;
    return PARK_LIKELY(id != 0) ? id : park_thread_assign_id();
}

void park_thread_finish_lap(void)
{
}
