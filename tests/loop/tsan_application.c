/* An application that is built with ThreadSanitizer against the ordinary libraries. With no
 * argument it must draw no report. With one it writes after its wake, which is a race. */
#include <park/loop.h>

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

static park_waker waker;
static park_event event;
static park_sem sem;
static park_notification notification;
static park_mutex mutex;
static const park_source sources[] = {
    {PARK_SOURCE_EVENT, &event},
    {PARK_SOURCE_SEM, &sem},
    {PARK_SOURCE_NOTIFICATION, &notification},
    {PARK_SOURCE_MUTEX, &mutex},
};

enum {
    SOURCES = sizeof sources / sizeof *sources
};

static long messages[SOURCES + 1];
static int stage;
static bool racy;
static atomic_bool released; /* relaxed, so it orders nothing */

static void *release(void *unused)
{
    int own = stage;
    messages[own] = 1;
    if (own == 0)
        park_event_notify(&event);
    else if (own == 1)
        park_sem_post(&sem);
    else if (own == 2)
        park_notification_signal(&notification, 1);
    else if (own == 3)
        park_mutex_unlock(&mutex);
    else
        park_waker_wake(waker);
    if (racy)
        messages[own] = 1;
    atomic_store_explicit(&released, true, memory_order_relaxed);
    return unused;
}

static park_poll receive(park_task *task, void *polls)
{
    park_winner winner;
    if (stage == SOURCES && ++*(int *)polls == 1)
        return PARK_TASK_PENDING;
    if (stage < SOURCES &&
        park_task_wait_any(task, &sources[stage], 1, PARK_FOREVER, &winner) != PARK_OK)
        return PARK_TASK_PENDING;
    if (messages[stage] != 1)
        abort();
    return PARK_TASK_DONE;
}

static void await_release(void)
{
    while (!atomic_load_explicit(&released, memory_order_relaxed))
        usleep(100);
}

/* A task that is not queued first gets no wake, so only the source can order its data. */
static void run_stage(park_loop *loop, bool queued_first)
{
    int polls = 0;
    pthread_t thread;
    atomic_store_explicit(&released, false, memory_order_relaxed);
    if (park_loop_spawn(loop, receive, NULL, &polls, &waker) != 0 ||
        (queued_first && park_loop_run_once(loop, park_deadline_in(0)) != 1) ||
        pthread_create(&thread, NULL, release, NULL) != 0)
        abort();
    await_release();
    if (park_loop_run(loop) != 0)
        abort();
    pthread_join(thread, NULL);
}

static void *create_and_destroy(void *unused)
{
    park_loop *loop;
    if (park_loop_create(&loop, 0, 0) != 0)
        abort();
    park_loop_destroy(loop);
    atomic_store_explicit(&released, true, memory_order_relaxed);
    return unused;
}

/* The second loop gets the first one's descriptors and memory, with no order that shows. */
static void reuse_a_loop_of_another_thread(void)
{
    pthread_t thread;
    atomic_store_explicit(&released, false, memory_order_relaxed);
    if (pthread_create(&thread, NULL, create_and_destroy, NULL) != 0)
        abort();
    await_release();
    create_and_destroy(NULL);
    pthread_join(thread, NULL);
}

int main(int argc, char **argv)
{
    park_loop *loop;
    (void)argv;
    racy = argc > 1;
    alarm(120);
    if (park_loop_create(&loop, 0, 0) != 0)
        abort();
    park_mutex_lock(&mutex);
    for (int queued_first = 0; queued_first < 2; queued_first++) {
        event = (park_event){0};
        for (stage = 0; stage < SOURCES + queued_first; stage++)
            run_stage(loop, queued_first);
    }
    park_loop_destroy(loop);
    reuse_a_loop_of_another_thread();
    return 0;
}
