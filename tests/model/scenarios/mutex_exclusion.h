/* exclusion.h, with a park_mutex for its lock. */
#ifndef MODEL_MUTEX_EXCLUSION_H
#define MODEL_MUTEX_EXCLUSION_H

#include "exclusion.h"

static park_mutex mutex;

static void acquire(void)
{
    park_mutex_lock(&mutex);
}

static void release(void)
{
    park_mutex_unlock(&mutex);
}

static void free_lock(void)
{
    model_free(&mutex, sizeof mutex);
}

#endif
