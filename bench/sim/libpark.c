/* The real library, inline paths included. */
#include "locks.h"

#include <park/park.h>

static void lock(void *mutex)
{
    park_mutex_lock(mutex);
}

static void unlock(void *mutex)
{
    park_mutex_unlock(mutex);
}

static void run(void *mutex, void (*section)(void *), void *arg)
{
    park_mutex_run(mutex, section, arg);
}

static void rw_lock(void *rw, bool writer)
{
    if (writer)
        park_rwmutex_lock(rw);
    else
        park_rwmutex_rlock(rw);
}

static void rw_unlock(void *rw, bool writer)
{
    if (writer)
        park_rwmutex_unlock(rw);
    else
        park_rwmutex_runlock(rw);
}

static void cond_wait(void *cond, void *mutex)
{
    park_cond_wait(cond, mutex);
}

static void cond_wake(void *cond, bool all)
{
    if (all)
        park_cond_broadcast(cond);
    else
        park_cond_signal(cond);
}

static void sem_wait(void *sem)
{
    park_sem_wait(sem);
}

static void sem_post(void *sem)
{
    park_sem_post(sem);
}

static void barrier_init(void *barrier, uint32_t count)
{
    park_barrier_init(barrier, count);
}

static void barrier_wait(void *barrier)
{
    park_barrier_wait(barrier);
}

const struct family libpark_family = {
    .name = "libpark",
    .lock = lock,
    .unlock = unlock,
    .rw_lock = rw_lock,
    .rw_unlock = rw_unlock,
    .cond_wait = cond_wait,
    .cond_wake = cond_wake,
    .sem_wait = sem_wait,
    .sem_post = sem_post,
    .barrier_init = barrier_init,
    .barrier_wait = barrier_wait,
};

const struct family libpark_run_family = {.name = "libpark-run", .run = run};
