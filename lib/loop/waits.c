/* A task's waits in the parking lot. The loop owns their memory, and finds a wait again by its
 * source, so a task cannot free or forget one that others are queued behind. */
#include "state.h"

#include <stdlib.h>

/* Without memory for a node, a task tries again this often instead of queueing. */
#define RETRY_NS INT64_C(1000000)

struct park_wait_node {
    struct park_wait_node *next;
    park_source source;
    uint32_t call; /* the first that has claimed it in this poll */
    park_async wait;
};

/* One call of park_task_wait_any. */
struct race {
    park_task *task;
    const park_source *sources;
    size_t count;
    uint32_t call;
    size_t unqueued;
    int64_t backstop;
    park_winner *winner;
};

static void wake(uint64_t loop, uint64_t task)
{
    park_waker_wake((park_waker){loop, task});
}

static void recycle(park_loop *loop, struct park_wait_node *node)
{
    park_async_cancel(&node->wait);
    node->next = loop->spare_waits;
    loop->spare_waits = node;
    loop->waits--;
}

void park_waits_cancel(park_loop *loop, struct park_wait_node **list)
{
    while (*list) {
        struct park_wait_node *node = *list;
        *list = node->next;
        recycle(loop, node);
    }
}

void park_waits_suspend(park_loop *loop)
{
    for (uint32_t index = 1; index < loop->used && loop->waits != 0; index++) {
        if (loop->slots[index].waits) {
            park_waits_cancel(loop, &loop->slots[index].waits);
            park_make_ready(loop, index);
        }
    }
}

void park_waits_free(park_loop *loop)
{
    while (loop->spare_waits) {
        struct park_wait_node *node = loop->spare_waits;
        loop->spare_waits = node->next;
        free(node);
    }
}

/* The link to the source's node, or the null that ends the list. Polls tend to ask in the same
 * order, so it is mostly the first. */
static struct park_wait_node **find(struct park_wait_node **link, park_source source)
{
    while (*link &&
           ((*link)->source.object != source.object || (*link)->source.kind != source.kind))
        link = &(*link)->next;
    return link;
}

static struct park_wait_node *unlink_node(park_task *task, struct park_wait_node **link)
{
    struct park_wait_node *node = *link;
    *link = node->next;
    if (task->claimed_end == &node->next)
        task->claimed_end = link;
    return node;
}

static struct park_wait_node **append(struct race *race, struct park_wait_node *node)
{
    struct park_wait_node **link = race->task->claimed_end;
    node->next = NULL;
    node->call = race->call;
    *link = node;
    race->task->claimed_end = &node->next;
    return link;
}

static struct park_wait_node **claim(struct race *race, park_source source)
{
    park_task *task = race->task;
    struct park_wait_node **link = find(&task->unclaimed, source);
    return *link ? append(race, unlink_node(task, link)) : find(&task->claimed, source);
}

/* Returns null if there is no memory. */
static struct park_wait_node **begin(struct race *race, park_source source)
{
    park_loop *loop = race->task->loop;
    park_waker waker = race->task->waker;
    struct park_wait_node *node = loop->spare_waits;
    if (node)
        loop->spare_waits = node->next;
    else
        node = malloc(sizeof *node);
    if (!node)
        return NULL;
    loop->waits++;
    node->source = source;
    park_async_begin(&node->wait, source, (park_async_waker){wake, waker.loop, waker.task});
    return append(race, node);
}

static void look_again_by(struct race *race, park_deadline timer)
{
    if (timer.ns < race->backstop)
        race->backstop = timer.ns;
}

/* If an earlier call of this poll shares the node, the wake that ends it has yet to come. */
static bool poll_node(struct race *race, struct park_wait_node **link)
{
    park_deadline timer;
    bool won = park_async_poll(&(*link)->wait, &race->winner->bits, &timer);
    if (won)
        recycle(race->task->loop, unlink_node(race->task, link));
    look_again_by(race, timer);
    return won;
}

/* Looks at each source, and joins no queue. */
static bool look(struct race *race)
{
    for (size_t i = 0; i < race->count; i++) {
        struct park_wait_node **link = claim(race, race->sources[i]);
        race->winner->index = i;
        race->unqueued += !*link;
        if (*link ? poll_node(race, link) : park_async_try(race->sources[i], &race->winner->bits))
            return true;
    }
    return false;
}

static bool join_queues(struct race *race)
{
    for (size_t i = 0; i < race->count; i++) {
        if (*find(&race->task->claimed, race->sources[i]))
            continue;
        struct park_wait_node **link = begin(race, race->sources[i]);
        race->winner->index = i;
        if (!link)
            look_again_by(race, park_deadline_in(RETRY_NS));
        else if (poll_node(race, link))
            return true;
    }
    return false;
}

/* A wait that an earlier call of this poll counts on stays. */
static void leave_queues(struct race *race)
{
    park_task *task = race->task;
    for (size_t i = 0; i < race->count; i++) {
        struct park_wait_node **link = find(&task->claimed, race->sources[i]);
        if (*link && (*link)->call != race->call)
            continue;
        if (!*link)
            link = find(&task->unclaimed, race->sources[i]);
        if (*link)
            recycle(task->loop, unlink_node(task, link));
    }
}

park_status park_task_wait_any(park_task *task, const park_source *sources, size_t count,
                               park_deadline deadline, park_winner *winner)
{
    struct race race = {task, sources, count, task->wait_calls++, 0, task->backstop, winner};
    *winner = (park_winner){0, 0};
    bool won = look(&race);
    bool due = !won && deadline.ns != PARK_NO_TIMER && park_now() >= deadline.ns;
    if (!won && !due && race.unqueued != 0)
        won = join_queues(&race);
    if (!won && !due) {
        park_task_set_timer(task, deadline.ns);
        task->backstop = race.backstop;
        return PARK_AGAIN;
    }
    leave_queues(&race);
    /* A mutex can be free while waiters are queued, so a wait that timed out tries once more. */
    return won || (race.unqueued != count && look(&race)) ? PARK_OK : PARK_TIMEOUT;
}

static park_status wait_for(park_task *task, park_source source, park_deadline deadline)
{
    park_winner winner;
    return park_task_wait_any(task, &source, 1, deadline, &winner);
}

park_status park_task_lock(park_task *task, park_mutex *mutex, park_deadline deadline)
{
    return wait_for(task, park_source_mutex(mutex), deadline);
}

park_status park_task_wait_event(park_task *task, park_event *event, park_deadline deadline)
{
    return wait_for(task, park_source_event(event), deadline);
}

park_status park_task_wait_sem(park_task *task, park_sem *sem, park_deadline deadline)
{
    return wait_for(task, park_source_sem(sem), deadline);
}

park_status park_task_wait_notification(park_task *task, park_notification *notification,
                                        uint64_t *bits, park_deadline deadline)
{
    park_source source = park_source_notification(notification);
    park_winner winner;
    park_status status = park_task_wait_any(task, &source, 1, deadline, &winner);
    *bits = winner.bits;
    return status;
}

void park_task_cancel_waits(park_task *task)
{
    park_waits_cancel(task->loop, &task->unclaimed);
    park_waits_cancel(task->loop, &task->claimed);
    task->claimed_end = &task->claimed;
}
