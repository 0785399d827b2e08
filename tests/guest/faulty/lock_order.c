/* Two transfers take the same two locks in opposite orders. */
#include "faulty.h"

static pthread_mutex_t savings = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t current = PTHREAD_MUTEX_INITIALIZER;
static int saved;

static void transfer(pthread_mutex_t *first, pthread_mutex_t *second, int amount)
{
    pthread_mutex_lock(first);
    pthread_mutex_lock(second);
    saved += amount;
    pthread_mutex_unlock(second);
    pthread_mutex_unlock(first);
}

static void *save(void *unused)
{
    transfer(&current, &savings, 10);
    return unused;
}

static void *spend(void *unused)
{
    transfer(repaired ? &current : &savings, repaired ? &savings : &current, -10);
    return unused;
}

static void run(void)
{
    TOGETHER(save, spend);
    assert(saved == 0);
}
