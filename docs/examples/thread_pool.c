/* A thread pool that shuts down with no polling. Its workers sleep on two queues at once, a group
 * says when the jobs are done, and a stop token ends the workers wherever they wait. */
#include <park/park.h>
#include <pthread.h>
#include <stdio.h>

enum {
    WORKERS = 4,
    QUEUES = 2,
    JOBS = 100 /* in each queue */
};

static struct queue {
    park_sem filled; /* a permit for each job */
    park_mutex lock;
    int jobs[JOBS];
    int added;
    int taken;
} queues[QUEUES];

static park_group unfinished;
static park_stop closing;
static long total;

static void submit(struct queue *queue, int job)
{
    park_group_add(&unfinished, 1);
    park_mutex_lock(&queue->lock);
    queue->jobs[queue->added++] = job;
    park_mutex_unlock(&queue->lock);
    park_sem_post(&queue->filled);
}

static int take(struct queue *queue)
{
    PARK_MUTEX_GUARD(&queue->lock);
    return queue->jobs[queue->taken++];
}

static void *work(void *unused)
{
    park_source sources[] = {park_source_sem(&queues[0].filled),
                             park_source_sem(&queues[1].filled)};
    size_t which;
    park_stop_use(&closing);
    while (park_wait_any(sources, QUEUES, &which, NULL, PARK_FOREVER, PARK_STOPPABLE) == PARK_OK) {
        __atomic_fetch_add(&total, take(&queues[which]), __ATOMIC_RELAXED);
        park_group_done(&unfinished);
    }
    return unused;
}

int main(void)
{
    pthread_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++) {
        if (pthread_create(&workers[i], NULL, work, NULL) != 0)
            return 1;
    }
    for (int job = 0; job < QUEUES * JOBS; job++)
        submit(&queues[job % QUEUES], job);
    park_group_wait(&unfinished);
    printf("the jobs add up to %ld\n", total);

    park_stop_request(&closing);
    for (int i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);
    return total == QUEUES * JOBS * (QUEUES * JOBS - 1) / 2 ? 0 : 1;
}
