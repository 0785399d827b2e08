/* A loop, and what its parts offer each other. Only the owning thread touches any of this. */
#ifndef PARK_LOOP_STATE_H
#define PARK_LOOP_STATE_H

#include "channel.h"
#include "flood.h"
#include "ring.h"
#include "steady.h"
#include "timers.h"

#include <park/loop.h>

/* A mark is twice a task's generation, plus READY while its index is in the ready queue or waits
 * in the running batch. The generation rises when the task ends. */
enum {
    PARK_READY = 1
};

enum park_slot_state {
    PARK_SLOT_FREE,
    PARK_SLOT_LIVE,
    PARK_SLOT_DOOMED, /* cancelled during its own poll */
    PARK_SLOT_ENDED   /* to be dropped once it has no operation left */
};

struct park_slot {
    park_poll (*poll)(park_task *task, void *arg);
    void (*drop)(void *arg);
    void *arg;
    struct park_wait_node *waits;
    union {
        uint32_t operations; /* the first of a list, or 0 */
        uint32_t next_free;
    };
    enum park_slot_state state;
};

struct park_loop {
    /* All that a local wake reads. */
    uint64_t id;
    uint32_t *marks;
    uint32_t *ready_end;
    void (*trace)(void *context, park_waker task, park_wake_origin origin);
    void *trace_context;

    /* The task table. A spawn may move its arrays. Index 0 is the task that stops the loop. */
    struct park_slot *slots;
    uint32_t *ready; /* an index is here at most once, so there is always room */
    uint32_t *batch; /* what was ready when this iteration began */
    uint32_t used;
    uint32_t capacity;
    uint32_t first_free;          /* or 0 */
    uint32_t tasks;               /* that have not been dropped */
    struct park_timers timers;    /* that tasks have asked for, by the clock */
    struct park_timers backstops; /* of their waits, in steady time */
    struct park_steady steady;
    park_task *polling;

    struct park_wait_node *spare_waits;
    size_t waits;

    struct park_operation *operations; /* from 1 */
    uint32_t operations_used;
    uint32_t operations_capacity;
    uint32_t first_free_operation;
    uint32_t in_flight;
    uint32_t missed;     /* of those, by a cancel that must be repeated */
    int64_t recancel_at; /* in steady time */
    int64_t recancel_span;

    struct park_channel *channel;
    struct park_ring ring;
    struct park_flood flood;
    uint64_t owner;
    bool may_nap;
    bool quick_destroy;
    bool busy; /* inside a run or the destroy */
    bool stopping;
    bool closing;
    bool forked;
};

struct park_task {
    park_loop *loop;
    park_waker waker;
    uint32_t index;
    uint32_t wait_calls;
    int64_t timer;
    int64_t backstop;                 /* by the clock */
    struct park_wait_node *unclaimed; /* the last poll's waits that this one has not asked for */
    struct park_wait_node *claimed;
    struct park_wait_node **claimed_end;
};

static inline uint32_t park_waker_index(park_waker waker)
{
    return (uint32_t)waker.task;
}

static inline uint32_t park_waker_generation(park_waker waker)
{
    return (uint32_t)(waker.task >> 32);
}

static inline park_waker park_waker_of(const park_loop *loop, uint32_t index)
{
    return (park_waker){loop->id, (uint64_t)(loop->marks[index] >> 1) << 32 | index};
}

static inline uint32_t park_count_ready(const park_loop *loop)
{
    return (uint32_t)(loop->ready_end - loop->ready);
}

static inline void park_make_ready(park_loop *loop, uint32_t index)
{
    uint32_t mark = loop->marks[index];
    if (PARK_LIKELY(!(mark & PARK_READY))) {
        uint32_t *end = loop->ready_end++;
        loop->marks[index] = mark | PARK_READY;
        *end = index;
    }
}

static inline void park_wake_index(park_loop *loop, uint32_t index, park_wake_origin origin)
{
    park_make_ready(loop, index);
    if (PARK_UNLIKELY(loop->trace))
        loop->trace(loop->trace_context, park_waker_of(loop, index), origin);
}

static inline void park_task_set_timer(park_task *task, int64_t due)
{
    if (due < task->timer)
        task->timer = due;
}

static inline void park_require_owner(const char *function, const park_loop *loop)
{
    if (loop->owner != park_thread_id())
        park_misuse(function, "the loop belongs to another thread", loop);
}

/* waker.c: between these two calls, wakes from the owner's thread go straight to the loop. */
void park_wakes_attach(park_loop *loop);
void park_wakes_detach(const park_loop *loop);

/* Marks the calling thread's loops as forked, and forgets those of other threads. */
void park_wakes_after_fork(void);

/* Makes the tasks ready that other threads have woken. */
void park_receive_wakes(park_loop *loop);

/* tasks.c */
bool park_tasks_init(park_loop *loop);
void park_tasks_poll_ready(park_loop *loop);
void park_tasks_end_all(park_loop *loop);
void park_tasks_drop_all(park_loop *loop);
void park_tasks_free(park_loop *loop);

/* waits.c */
void park_waits_cancel(park_loop *loop, struct park_wait_node **list);
void park_waits_suspend(park_loop *loop);
void park_waits_free(park_loop *loop);

/* io.c: hands the kernel what is queued, sleeps for `span` nanoseconds at most, and takes in
 * completions. Returns 0, or an error that will not go away. */
int park_io_turn(park_loop *loop, int64_t span);
void park_io_abandon(park_loop *loop, uint32_t index);
void park_io_free(park_loop *loop);

#endif
