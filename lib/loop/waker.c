#include "state.h"

PARK_THREAD_LOCAL park_loop *park_thread_loops;

static inline void wake_here(park_loop *loop, park_waker waker)
{
    uint32_t index = park_waker_index(waker);
    if (PARK_LIKELY(loop->marks[index] >> 1 == park_waker_generation(waker)))
        park_wake_index(loop, index, PARK_WAKE_LOCAL);
}

/* Not inlined, so that the direct form has no thread-local access of its own. */
__attribute__((noinline)) void park_waker_wake(park_waker waker)
{
    park_loop *loop = park_thread_loops;
    while (loop && PARK_UNLIKELY(loop->id != waker.loop))
        loop = loop->next_of_thread;
    if (loop)
        wake_here(loop, waker);
    else
        park_channel_send(waker.loop, park_waker_index(waker), park_waker_generation(waker));
}

void park_loop_wake(park_loop *loop, park_waker waker)
{
    if (PARK_LIKELY(loop->id == waker.loop))
        wake_here(loop, waker);
    else
        park_waker_wake(waker);
}

void park_receive_wakes(park_loop *loop)
{
    uint32_t *first = loop->ready_end;
    uint32_t cursor = park_channel_take(loop->channel);
    uint32_t index;
    while (park_channel_next(loop->channel, &cursor, &index))
        park_wake_index(loop, index, PARK_WAKE_REMOTE);

    loop->flood.wakes += loop->ready_end - first;

    /* They came newest first. */
    for (uint32_t *last = loop->ready_end; last - first > 1; first++) {
        index = *first;
        *first = *--last;
        *last = index;
    }
}

void park_loop_set_trace(park_loop *loop,
                         void (*hook)(void *context, park_waker task, park_wake_origin origin),
                         void *context)
{
    park_require_owner(__func__, loop);
    loop->trace = hook;
    loop->trace_context = context;
}
