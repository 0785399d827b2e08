#include "state.h"

#include <pthread.h>

/* Which thread has the loop of each channel. Thread-local storage cannot say it: a library that is
 * loaded late gets either static storage, which runs out, or an allocation inside a wake.
 *
 * Only a loop's owner writes its home, so a thread finds itself there only while `loop` lives. */
static struct home {
    uintptr_t thread;
    park_loop *loop;
} homes[PARK_CHANNELS];

static inline uintptr_t this_thread(void)
{
#ifdef PARK_LOOP_HAS_THREAD_POINTER
    return (uintptr_t)__builtin_thread_pointer();
#else
    return (uintptr_t)pthread_self();
#endif
}

void park_wakes_attach(park_loop *loop)
{
    struct home *home = &homes[loop->id % PARK_CHANNELS];
    home->loop = loop;
    PARK_STORE(&home->thread, this_thread(), PARK_RELAXED);
}

void park_wakes_detach(const park_loop *loop)
{
    PARK_STORE(&homes[loop->id % PARK_CHANNELS].thread, 0, PARK_RELAXED);
}

/* A new thread of the child may get the address of one that the fork left behind. */
void park_wakes_after_fork(void)
{
    for (struct home *home = homes; home < homes + PARK_CHANNELS; home++) {
        if (home->thread == this_thread())
            home->loop->forked = true;
        else if (home->thread != 0)
            home->thread = 0;
    }
}

static inline void wake_here(park_loop *loop, park_waker waker)
{
    uint32_t index = park_waker_index(waker);
    if (PARK_LIKELY(loop->marks[index] >> 1 == park_waker_generation(waker)))
        park_wake_index(loop, index, PARK_WAKE_LOCAL);
}

/* Not inlined, so that the direct form does not look for its thread, and so that no caller keeps
 * the answer while its fiber moves to another. */
__attribute__((noinline)) void park_waker_wake(park_waker waker)
{
    const struct home *home = &homes[waker.loop % PARK_CHANNELS];
    if (PARK_LOAD(&home->thread, PARK_RELAXED) == this_thread() && home->loop->id == waker.loop)
        wake_here(home->loop, waker);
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
