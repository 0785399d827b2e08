/* The flag is set without the lock, so the signal can come between the check and the wait. */
#include "faulty.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static atomic_bool done;

static void *await(void *unused)
{
    pthread_mutex_lock(&lock);
    while (!done)
        pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
    return unused;
}

static void *finish(void *unused)
{
    if (repaired)
        pthread_mutex_lock(&lock);
    done = true;
    if (repaired)
        pthread_mutex_unlock(&lock);
    pthread_cond_signal(&changed);
    return unused;
}

static void run(void)
{
    TOGETHER(await, finish);
}
