#include "thread.h"

#include "backend.h"

__attribute__((used)) __thread struct park_thread park_this_thread;

__attribute__((visibility("hidden")))
__attribute__((used)) __thread struct park_locals park_own_locals;

static uintptr_t threads_named;

PARK_OPAQUE struct park_thread *park_thread_self(void)
{
    return PARK_FIND_TLS(park_this_thread);
}

PARK_OPAQUE struct park_locals *park_locals(void)
{
    struct park_locals *locals = PARK_FIND_TLS(park_own_locals);
    if (PARK_UNLIKELY(!locals->thread))
        locals->thread = park_thread_self();
    return locals;
}

/* The count tells a thread from the dead ones whose handle it has. The handle tells it from those
 * that another copy of libpark has given the same count. Other pairs are equal with odds of one in
 * 2^64, because the factor is odd and far from any difference of addresses. */
uint64_t park_thread_assign_id(void)
{
    uint64_t count = (uint64_t)PARK_FETCH_ADD(&threads_named, 1, PARK_RELAXED) + 1;
    uint64_t id = count * UINT64_C(0x9e3779b97f4a7c15) + park_backend_thread();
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
