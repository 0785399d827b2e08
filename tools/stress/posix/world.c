/* What a garbage collector does with the pthread API while all other threads are stopped. None of
 * them holds what it uses, so it must never wait for one. */
#include "calls.h"

enum {
    /* The lot puts addresses that differ by a multiple of this in one bucket. */
    STRIDE = 257 * _Alignof(max_align_t)
};

/* Long enough for a waiter to stop spinning. */
#define BRIEFLY (100 * MICROSECOND)

#define STEP(run, function, ...) (stopper_note(run, #function), function(__VA_ARGS__))

static pthread_mutex_t heap = PTHREAD_MUTEX_INITIALIZER;

void world_visit_heap(struct worker *worker)
{
    CALL_BLOCKING(worker, pthread_mutex_lock, &heap);
    CALL(worker, pthread_mutex_unlock, &heap);
}

/* Objects that have nothing to do with the threads' own, but that a table would file with them. */
static struct objects *place_like(const void *theirs)
{
    static _Alignas(max_align_t) char room[STRIDE + sizeof(struct objects)];
    size_t offset = (STRIDE + (uintptr_t)theirs % STRIDE - (uintptr_t)room % STRIDE) % STRIDE;
    return (struct objects *)(void *)(room + offset);
}

static const struct timespec *soon(struct timespec *until)
{
    *until = posix_timespec(posix_real_time(CLOCK_REALTIME) + BRIEFLY);
    return until;
}

/* Each timed call has to wait, and so takes the slowest path that there is. */
static void use_unrelated(struct run *run, struct objects *own)
{
    struct timespec until;
    objects_init(own, PTHREAD_MUTEX_NORMAL);
    STEP(run, pthread_mutex_lock, &own->mutex);
    STEP(run, pthread_mutex_timedlock, &own->mutex, soon(&until));
    STEP(run, pthread_cond_timedwait, &own->cond, &own->mutex, soon(&until));
    STEP(run, pthread_cond_broadcast, &own->cond);
    STEP(run, pthread_mutex_unlock, &own->mutex);
    STEP(run, pthread_rwlock_rdlock, &own->rwlock);
    STEP(run, pthread_rwlock_timedwrlock, &own->rwlock, soon(&until));
    STEP(run, pthread_rwlock_unlock, &own->rwlock);
    STEP(run, pthread_cond_destroy, &own->cond);
    STEP(run, pthread_mutex_destroy, &own->mutex);
    STEP(run, pthread_rwlock_destroy, &own->rwlock);
}

void world_stop(struct run *run, const void *objects)
{
    STEP(run, pthread_mutex_lock, &heap);
    stopper_stop_all(run);
    use_unrelated(run, place_like(objects));
    /* A thread that was stopped as it waited for this lock must not get it. */
    for (int i = 0; i < 2; i++) {
        STEP(run, pthread_mutex_unlock, &heap);
        STEP(run, pthread_mutex_lock, &heap);
    }
    STEP(run, pthread_mutex_unlock, &heap);
}
