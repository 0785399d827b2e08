/* A sleep stands in for waiting until the settings are there. */
#include "faulty.h"

#include <semaphore.h>
#include <unistd.h>

static const int *settings;
static sem_t loaded;

static void *load(void *unused)
{
    static const int defaults = 7;
    settings = &defaults;
    sem_post(&loaded);
    return unused;
}

static void *use(void *unused)
{
    if (repaired)
        sem_wait(&loaded);
    else
        usleep(2000);
    assert(*settings == 7);
    return unused;
}

static void run(void)
{
    sem_init(&loaded, 0, 0);
    TOGETHER(load, use);
}
