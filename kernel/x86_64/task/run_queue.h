/* The threads that are ready to run: first in, first out within each priority. */
#ifndef CAPOS_TASK_RUN_QUEUE_H
#define CAPOS_TASK_RUN_QUEUE_H

#include "thread.h"

/* All zero is empty. */
struct run_queue {
    uint32_t occupied; /* atomic, for a glance without the lock: a bit for each priority */
    uint64_t arrivals;
    struct capos_list levels[CAP_PRIORITY_HIGHEST + 1];
};

static inline void run_queue_add(struct run_queue *queue, struct thread *thread)
{
    thread->state = THREAD_READY;
    thread->ready_order = queue->arrivals++;
    capos_list_append(&queue->levels[thread->priority], &thread->ready_node);
    __atomic_store_n(&queue->occupied, queue->occupied | 1U << thread->priority, __ATOMIC_RELAXED);
}

static inline struct thread *run_queue_remove(struct run_queue *queue, struct thread *thread)
{
    struct capos_list *level = &queue->levels[thread->priority];
    capos_list_remove(level, &thread->ready_node);
    if (!level->first)
        __atomic_store_n(&queue->occupied, queue->occupied & ~(1U << thread->priority),
                         __ATOMIC_RELAXED);
    return thread;
}

/* The highest priority that is ready, or -1. */
static inline int run_queue_best(const struct run_queue *queue)
{
    uint32_t occupied = __atomic_load_n(&queue->occupied, __ATOMIC_RELAXED);
    return occupied ? 31 - __builtin_clz(occupied) : -1;
}

static inline struct thread *run_queue_first(const struct run_queue *queue, int priority)
{
    return CAPOS_CONTAINER(queue->levels[priority].first, struct thread, ready_node);
}

/* Steps through all of them, from null to null. */
static inline struct thread *run_queue_after(const struct run_queue *queue,
                                             const struct thread *thread)
{
    if (thread && thread->ready_node.next)
        return CAPOS_CONTAINER(thread->ready_node.next, struct thread, ready_node);
    uint32_t later = queue->occupied & (thread ? ~1U << thread->priority : ~0U);
    return later ? run_queue_first(queue, __builtin_ctz(later)) : NULL;
}

/* Moves the threads that have blocked since their last time slice ahead of those that have not.
 * Those still come to the front: each slice that ends makes one more thread theirs. */
static inline void run_queue_favour_sleepers(struct run_queue *queue, int priority)
{
    struct capos_list *level = &queue->levels[priority];
    struct capos_node *last = level->last;
    for (struct capos_node *node = level->first, *next; node; node = next) {
        next = node == last ? NULL : node->next;
        if (CAPOS_CONTAINER(node, struct thread, ready_node)->pause == PAUSE_SLICE) {
            capos_list_remove(level, node);
            capos_list_append(level, node);
        }
    }
}

/* The one that has waited longest, whatever its priority. The queue must not be empty. */
static inline struct thread *run_queue_oldest(const struct run_queue *queue)
{
    int priority = run_queue_best(queue);
    struct thread *oldest = run_queue_first(queue, priority);
    while (priority-- > 0) {
        if (queue->levels[priority].first &&
            run_queue_first(queue, priority)->ready_order < oldest->ready_order)
            oldest = run_queue_first(queue, priority);
    }
    return oldest;
}

#endif
