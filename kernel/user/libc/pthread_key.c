/* Thread-specific data. */
#include "runtime/lock.h"
#include "runtime/thread.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>

/* A key's generation is odd while it exists. A value counts only in the generation that set it. */
static struct key {
    uint64_t generation;
    void (*destructor)(void *);
} keys[PTHREAD_KEYS_MAX];
static struct runtime_lock keys_lock;

static _Thread_local struct {
    uint64_t generation;
    void *value;
} values[PTHREAD_KEYS_MAX];

static bool exists(pthread_key_t key)
{
    return key < PTHREAD_KEYS_MAX && keys[key].generation % 2 != 0;
}

int pthread_key_create(pthread_key_t *key, void (*destructor)(void *))
{
    pthread_key_t unused = 0;
    runtime_lock(&keys_lock);
    while (exists(unused))
        unused++;
    if (unused < PTHREAD_KEYS_MAX) {
        keys[unused] = (struct key){keys[unused].generation + 1, destructor};
        *key = unused;
    }
    runtime_unlock(&keys_lock);
    return unused < PTHREAD_KEYS_MAX ? 0 : EAGAIN;
}

int pthread_key_delete(pthread_key_t key)
{
    runtime_lock(&keys_lock);
    bool existed = exists(key);
    if (existed)
        keys[key].generation++;
    runtime_unlock(&keys_lock);
    return existed ? 0 : EINVAL;
}

int pthread_setspecific(pthread_key_t key, const void *value)
{
    if (!exists(key))
        return EINVAL;
    values[key].generation = keys[key].generation;
    values[key].value = (void *)value;
    return 0;
}

void *pthread_getspecific(pthread_key_t key)
{
    return exists(key) && values[key].generation == keys[key].generation ? values[key].value : NULL;
}

/* Returns whether a destructor ran. Another thread may be deleting the key. */
static bool destroy_value(pthread_key_t key)
{
    void *value = values[key].value;
    if (!value)
        return false;
    values[key].value = NULL;
    runtime_lock(&keys_lock);
    struct key present = keys[key];
    runtime_unlock(&keys_lock);
    if (present.generation != values[key].generation || !present.destructor)
        return false;
    present.destructor(value);
    return true;
}

void capos_run_key_destructors(void)
{
    bool ran = true;
    for (int round = 0; ran && round < PTHREAD_DESTRUCTOR_ITERATIONS; round++) {
        ran = false;
        for (pthread_key_t key = 0; key < PTHREAD_KEYS_MAX; key++)
            ran |= destroy_value(key);
    }
}
