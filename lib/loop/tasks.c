/* The task table, and the life of a task: spawn, polls, end, drop. */
#include "state.h"

#include <errno.h>
#include <stdlib.h>

enum {
    FIRST_CAPACITY = 64,
    PREFETCH_AHEAD = 8
};

/* An array that cannot grow stays as it was. */
static void *resize(void *array, uint32_t count, size_t size, bool *failed)
{
    void *resized = reallocarray(array, count, size);
    *failed |= !resized;
    return resized ? resized : array;
}

static void resize_timers(struct park_timers *timers, uint32_t count, bool *failed)
{
    timers->places = resize(timers->places, count, sizeof *timers->places, failed);
    timers->heap = resize(timers->heap, count + 1, sizeof *timers->heap, failed);
}

static bool grow(park_loop *loop)
{
    uint32_t capacity = loop->capacity == 0 ? FIRST_CAPACITY : 2 * loop->capacity;
    uint32_t ready = loop->ready ? park_count_ready(loop) : 0;
    bool failed = false;
    if (capacity > PARK_MAX_TASKS || !park_channel_reserve(loop->channel, capacity))
        return false;
    loop->slots = resize(loop->slots, capacity, sizeof *loop->slots, &failed);
    loop->marks = resize(loop->marks, capacity, sizeof *loop->marks, &failed);
    loop->ready = resize(loop->ready, capacity, sizeof *loop->ready, &failed);
    loop->ready_end = loop->ready ? loop->ready + ready : NULL;
    loop->batch = resize(loop->batch, capacity, sizeof *loop->batch, &failed);
    resize_timers(&loop->timers, capacity, &failed);
    resize_timers(&loop->backstops, capacity, &failed);
    if (!failed)
        loop->capacity = capacity;
    return !failed;
}

static bool take_index(park_loop *loop, uint32_t *index)
{
    if (loop->first_free != 0) {
        *index = loop->first_free;
        loop->first_free = loop->slots[*index].next_free;
        return true;
    }
    if (loop->used == loop->capacity && !grow(loop))
        return false;
    *index = loop->used++;
    loop->marks[*index] = 0;
    loop->timers.places[*index] = 0;
    loop->backstops.places[*index] = 0;
    return true;
}

static park_poll stop_loop(park_task *task, void *arg)
{
    (void)arg;
    task->loop->stopping = true;
    return PARK_TASK_PENDING;
}

bool park_tasks_init(park_loop *loop)
{
    uint32_t index;
    if (!take_index(loop, &index))
        return false;
    loop->slots[index] = (struct park_slot){.poll = stop_loop, .state = PARK_SLOT_LIVE};
    return true;
}

park_waker park_loop_stopper(park_loop *loop)
{
    park_require_owner(__func__, loop);
    return park_waker_of(loop, 0);
}

int park_loop_spawn(park_loop *loop, park_poll (*poll)(park_task *task, void *arg),
                    void (*drop)(void *arg), void *arg, park_waker *waker)
{
    park_require_owner(__func__, loop);
    if (!poll)
        park_misuse(__func__, "the task has no function", loop);
    if (waker)
        *waker = (park_waker){0, 0};
    if (loop->forked)
        return -ECHILD;
    if (loop->closing)
        return -ECANCELED;
    uint32_t index;
    if (!take_index(loop, &index))
        return -ENOMEM;
    loop->slots[index] =
        (struct park_slot){.poll = poll, .drop = drop, .arg = arg, .state = PARK_SLOT_LIVE};
    loop->tasks++;
    park_make_ready(loop, index);
    if (waker)
        *waker = park_waker_of(loop, index);
    return 0;
}

/* From here on no waker reaches the task. */
static void end(park_loop *loop, uint32_t index)
{
    loop->slots[index].state = PARK_SLOT_ENDED;
    loop->marks[index] += 2;
    park_channel_renew(loop->channel, index, loop->marks[index] >> 1);
    park_timers_set(&loop->timers, index, PARK_NO_TIMER);
    park_timers_set(&loop->backstops, index, PARK_NO_TIMER);
    park_waits_cancel(loop, &loop->slots[index].waits);
    park_io_abandon(loop, index);
}

static void drop(park_loop *loop, uint32_t index)
{
    struct park_slot slot = loop->slots[index];
    loop->slots[index] = (struct park_slot){.next_free = loop->first_free};
    /* A generation that wrapped would let an old waker wake a stranger. */
    if (loop->marks[index] >> 1 != PARK_LAST_GENERATION)
        loop->first_free = index;
    loop->tasks--;
    if (slot.drop)
        slot.drop(slot.arg);
}

bool park_loop_cancel(park_loop *loop, park_waker task)
{
    park_require_owner(__func__, loop);
    uint32_t index = park_waker_index(task);
    if (task.loop != loop->id || index == 0 || index >= loop->used ||
        loop->marks[index] >> 1 != park_waker_generation(task) ||
        loop->slots[index].state != PARK_SLOT_LIVE)
        return false;
    if (loop->polling && loop->polling->index == index) {
        loop->slots[index].state = PARK_SLOT_DOOMED;
        park_task_cancel_waits(loop->polling);
    } else {
        end(loop, index);
        park_make_ready(loop, index);
    }
    return true;
}

static void set_timers(park_loop *loop, const park_task *task)
{
    if (task->timer != PARK_NO_TIMER || loop->timers.count != 0)
        park_timers_set(&loop->timers, task->index, task->timer);
    if (task->backstop != PARK_NO_TIMER) {
        int64_t now = park_steady_read(&loop->steady, 0);
        park_timers_set(&loop->backstops, task->index,
                        now + park_steady_span(loop->steady.clock, task->backstop));
    } else if (loop->backstops.count != 0) {
        park_timers_set(&loop->backstops, task->index, PARK_NO_TIMER);
    }
}

static void poll_task(park_loop *loop, uint32_t index)
{
    struct park_slot *slot = &loop->slots[index];
    park_task task = {
        .loop = loop,
        .waker = park_waker_of(loop, index),
        .index = index,
        .timer = PARK_NO_TIMER,
        .backstop = PARK_NO_TIMER,
        .unclaimed = slot->waits,
        .claimed_end = &task.claimed,
    };
    loop->polling = &task;
    park_poll result = slot->poll(&task, slot->arg);
    loop->polling = NULL;

    slot = &loop->slots[index];
    slot->waits = task.claimed;
    if (task.unclaimed)
        park_waits_cancel(loop, &task.unclaimed);
    if (result != PARK_TASK_PENDING || slot->state == PARK_SLOT_DOOMED)
        end(loop, index);
    else
        set_timers(loop, &task);
}

void park_tasks_poll_ready(park_loop *loop)
{
    uint32_t count = park_count_ready(loop);
    uint32_t *spare = loop->batch;
    loop->batch = loop->ready;
    loop->ready = spare;
    loop->ready_end = spare;

    for (uint32_t i = 0; i < count && !loop->forked; i++) {
        uint32_t index = loop->batch[i];
        if (i + PREFETCH_AHEAD < count)
            __builtin_prefetch(&loop->slots[loop->batch[i + PREFETCH_AHEAD]]);
        loop->marks[index] &= ~(uint32_t)PARK_READY;
        if (loop->slots[index].state == PARK_SLOT_LIVE)
            poll_task(loop, index);
        /* An index that is still queued, or will be by a completion, is dropped on that turn. */
        const struct park_slot *slot = &loop->slots[index];
        if (slot->state == PARK_SLOT_ENDED && slot->operations == 0 &&
            !(loop->marks[index] & PARK_READY))
            drop(loop, index);
    }
}

void park_tasks_end_all(park_loop *loop)
{
    for (uint32_t index = 1; index < loop->used; index++) {
        if (loop->slots[index].state == PARK_SLOT_LIVE)
            end(loop, index);
    }
}

void park_tasks_drop_all(park_loop *loop)
{
    for (uint32_t index = 1; index < loop->used; index++) {
        if (loop->slots[index].state == PARK_SLOT_ENDED)
            drop(loop, index);
    }
}

void park_tasks_free(park_loop *loop)
{
    free(loop->slots);
    free(loop->marks);
    free(loop->ready);
    free(loop->batch);
    free(loop->timers.places);
    free(loop->timers.heap);
    free(loop->backstops.places);
    free(loop->backstops.heap);
}

park_loop *park_task_loop(const park_task *task)
{
    return task->loop;
}

park_waker park_task_waker(const park_task *task)
{
    return task->waker;
}

park_poll park_task_yield(park_task *task)
{
    park_wake_index(task->loop, task->index, PARK_WAKE_LOCAL);
    return PARK_TASK_PENDING;
}

bool park_task_sleep_until(park_task *task, park_deadline deadline)
{
    if (deadline.ns != PARK_NO_TIMER && park_now() >= deadline.ns)
        return true;
    park_task_set_timer(task, deadline.ns);
    return false;
}
