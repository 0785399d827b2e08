/* A worker takes jobs from a queue until it is closed, and the producer waits with a deadline. */
#include <park/park.h>
#include <pthread.h>
#include <stdio.h>

enum {
    JOBS = 1000
};

static park_mutex lock;
static park_cond changed;
static int waiting_jobs; /* under lock */
static bool closed;      /* under lock */

static park_event finished;
static int jobs_done; /* the worker's, until it notifies `finished` */

static bool take_job(void)
{
    park_mutex_lock(&lock);
    while (waiting_jobs == 0 && !closed)
        park_cond_wait(&changed, &lock);
    bool taken = waiting_jobs > 0;
    if (taken)
        waiting_jobs--;
    park_mutex_unlock(&lock);
    return taken;
}

static void *work(void *unused)
{
    while (take_job())
        jobs_done++;
    park_event_notify(&finished);
    return unused;
}

int main(void)
{
    pthread_t worker;
    if (pthread_create(&worker, NULL, work, NULL) != 0)
        return 1;

    for (int job = 1; job <= JOBS; job++) {
        park_mutex_lock(&lock);
        waiting_jobs++;
        closed = job == JOBS;
        park_mutex_unlock(&lock);
        park_cond_signal(&changed);
    }

    if (park_event_wait_timed(&finished, park_deadline_in(INT64_C(30000000000)), 0) != PARK_OK) {
        puts("the worker did not finish in 30 s");
        return 1;
    }
    printf("%d jobs done\n", jobs_done);
    pthread_join(worker, NULL);
    return jobs_done == JOBS ? 0 : 1;
}
