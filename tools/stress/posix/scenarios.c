/* The scenarios of --pthread. They run on the C library, or on whatever is preloaded. */
#include "calls.h"
#include "guard.h"

struct shared {
    struct objects objects;
    struct guard guard;
    bool taken;
    pthread_barrier_t barrier;
    unsigned arrivals[MAX_STEPS]; /* relaxed, at the barrier */
    unsigned serial_threads[MAX_STEPS];
    pthread_once_t flags[MAX_STEPS];
    struct guard initialised[MAX_STEPS];
};

static void prepare_with(struct shared *shared, const struct round *round, int mutex_type)
{
    objects_init(&shared->objects, mutex_type);
    pthread_barrier_init(&shared->barrier, NULL, round->threads);
    for (unsigned step = 0; step < MAX_STEPS; step++)
        shared->flags[step] = (pthread_once_t)PTHREAD_ONCE_INIT;
}

static void prepare(void *state, const struct round *round)
{
    prepare_with(state, round,
                 round->variant % 4 == 0 ? PTHREAD_MUTEX_ERRORCHECK : PTHREAD_MUTEX_DEFAULT);
}

static void prepare_recursive(void *state, const struct round *round)
{
    prepare_with(state, round, PTHREAD_MUTEX_RECURSIVE);
}

static void destroy(struct shared *shared, struct worker *worker)
{
    objects_destroy(&shared->objects, worker);
    CALL(worker, pthread_barrier_destroy, &shared->barrier);
}

static void check(void *state, struct worker *worker)
{
    struct shared *shared = state;
    guard_check(&shared->guard, 1, worker);
    destroy(shared, worker);
}

static bool lock_somehow(pthread_mutex_t *mutex, struct worker *worker)
{
    if (worker_wants_timed(worker))
        return CALL_TIMED(worker, pthread_mutex_timedlock, mutex);
    if (worker_one_in(worker, 8))
        return CALL_TRY(worker, pthread_mutex_trylock, mutex);
    CALL_BLOCKING(worker, pthread_mutex_lock, mutex);
    return true;
}

static void work_mutex(void *state, struct worker *worker)
{
    struct shared *shared = state;
    while (worker_competes(worker)) {
        if (worker_one_in(worker, 8))
            world_visit_heap(worker);
        if (!lock_somehow(&shared->objects.mutex, worker))
            continue;
        guard_visit(&shared->guard, worker);
        CALL(worker, pthread_mutex_unlock, &shared->objects.mutex);
        worker_count(worker);
    }
}

static void work_recursive(void *state, struct worker *worker)
{
    struct shared *shared = state;
    pthread_mutex_t *mutex = &shared->objects.mutex;
    while (worker_competes(worker)) {
        if (!lock_somehow(mutex, worker))
            continue;
        guard_enter(&shared->guard, worker);
        if (lock_somehow(mutex, worker))
            CALL(worker, pthread_mutex_unlock, mutex);
        else
            worker_fail(worker, "the owner of a recursive mutex could not lock it again");
        worker_pause(worker);
        guard_leave(&shared->guard, worker);
        CALL(worker, pthread_mutex_unlock, mutex);
        worker_count(worker);
    }
}

static bool lock_rwlock(pthread_rwlock_t *rwlock, bool writing, struct worker *worker)
{
    if (worker_wants_timed(worker))
        return writing ? CALL_TIMED(worker, pthread_rwlock_timedwrlock, rwlock)
                       : CALL_TIMED(worker, pthread_rwlock_timedrdlock, rwlock);
    if (worker_one_in(worker, 8))
        return writing ? CALL_TRY(worker, pthread_rwlock_trywrlock, rwlock)
                       : CALL_TRY(worker, pthread_rwlock_tryrdlock, rwlock);
    if (writing)
        CALL_BLOCKING(worker, pthread_rwlock_wrlock, rwlock);
    else
        CALL_BLOCKING(worker, pthread_rwlock_rdlock, rwlock);
    return true;
}

static void work_rwlock(void *state, struct worker *worker)
{
    struct shared *shared = state;
    pthread_rwlock_t *rwlock = &shared->objects.rwlock;
    while (worker_competes(worker)) {
        bool writing = worker_one_in(worker, 1U << worker->round->variant % 10);
        if (!lock_rwlock(rwlock, writing, worker))
            continue;
        if (writing)
            guard_visit(&shared->guard, worker);
        else
            guard_read(&shared->guard, worker);
        /* POSIX lets a reader in again, even past a waiting writer. */
        if (!writing && worker_one_in(worker, 8) && lock_rwlock(rwlock, false, worker))
            CALL(worker, pthread_rwlock_unlock, rwlock);
        CALL(worker, pthread_rwlock_unlock, rwlock);
        worker_count(worker);
    }
}

/* Returns false for a timeout. */
static bool await_change(struct objects *objects, struct worker *worker)
{
    if (worker_wants_timed(worker))
        return CALL_TIMED(worker, pthread_cond_timedwait, &objects->cond, &objects->mutex);
    CALL_BLOCKING(worker, pthread_cond_wait, &objects->cond, &objects->mutex);
    return true;
}

/* A wait that times out may have consumed a signal, so it still takes a flag that is free. */
static bool take_flag(struct shared *shared, struct worker *worker)
{
    CALL_BLOCKING(worker, pthread_mutex_lock, &shared->objects.mutex);
    while (shared->taken && await_change(&shared->objects, worker))
        continue;
    bool won = !shared->taken;
    shared->taken = true;
    CALL(worker, pthread_mutex_unlock, &shared->objects.mutex);
    return won;
}

static void work_signal(void *state, struct worker *worker)
{
    struct shared *shared = state;
    while (worker_competes(worker)) {
        bool signal_inside = worker_one_in(worker, 2);
        if (!take_flag(shared, worker))
            continue;
        guard_visit(&shared->guard, worker);
        CALL_BLOCKING(worker, pthread_mutex_lock, &shared->objects.mutex);
        shared->taken = false;
        if (signal_inside)
            CALL(worker, pthread_cond_signal, &shared->objects.cond);
        CALL(worker, pthread_mutex_unlock, &shared->objects.mutex);
        if (!signal_inside)
            CALL(worker, pthread_cond_signal, &shared->objects.cond);
        worker_count(worker);
    }
}

/* The guard's visits are the number of steps that may be passed. */
static void work_broadcast(void *state, struct worker *worker)
{
    struct shared *shared = state;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        worker_pause(worker);
        CALL_BLOCKING(worker, pthread_mutex_lock, &shared->objects.mutex);
        if (worker_leads(worker, step)) {
            guard_visit(&shared->guard, worker);
            CALL(worker, pthread_cond_broadcast, &shared->objects.cond);
        }
        while (shared->guard.visits <= step)
            await_change(&shared->objects, worker);
        CALL(worker, pthread_mutex_unlock, &shared->objects.mutex);
        worker_count(worker);
    }
}

static void work_barrier(void *state, struct worker *worker)
{
    struct shared *shared = state;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        worker_pause(worker);
        __atomic_add_fetch(&shared->arrivals[step], 1, __ATOMIC_RELAXED);
        worker_begin_wait(worker, "pthread_barrier_wait");
        if (!call_succeeded(worker, "pthread_barrier_wait", pthread_barrier_wait(&shared->barrier),
                            PTHREAD_BARRIER_SERIAL_THREAD))
            __atomic_add_fetch(&shared->serial_threads[step], 1, __ATOMIC_RELAXED);
        worker_end_wait(worker);
        worker_expect(worker, "the number of arrivals after the barrier",
                      __atomic_load_n(&shared->arrivals[step], __ATOMIC_RELAXED),
                      worker->round->threads);
        worker_count(worker);
    }
}

static void check_barrier(void *state, struct worker *worker)
{
    struct shared *shared = state;
    for (unsigned step = 0; step < worker->round->steps; step++)
        worker_expect(worker, "the number of serial threads", shared->serial_threads[step], 1);
    destroy(shared, worker);
}

/* pthread_once passes no argument. */
static _Thread_local struct worker *initialiser;
static _Thread_local struct guard *initialised;

static void initialise(void)
{
    guard_visit(initialised, initialiser);
}

static void work_once(void *state, struct worker *worker)
{
    struct shared *shared = state;
    initialiser = worker;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        initialised = &shared->initialised[step];
        CALL_BLOCKING(worker, pthread_once, &shared->flags[step], initialise);
        worker_expect(worker, "the number of initialisations", initialised->visits, 1);
        worker_count(worker);
    }
}

static void check_once(void *state, struct worker *worker)
{
    struct shared *shared = state;
    guard_check(shared->initialised, MAX_STEPS, worker);
    destroy(shared, worker);
}

#define SCENARIO(name, summary, competitive, prepare, work, check)                              \
    (&(const struct scenario){name, summary, sizeof(struct shared), competitive, prepare, work, \
                              check, world_stop})

static const struct scenario *const scenarios[] = {
    SCENARIO("mutex", "plain, timed and try forms, with and without error checks", true, prepare,
             work_mutex, check),
    SCENARIO("recursive-mutex", "rivals stay out until the last unlock", true, prepare_recursive,
             work_recursive, check),
    SCENARIO("rwlock", "from writers alone to read-mostly, with second read locks", true, prepare,
             work_rwlock, check),
    SCENARIO("cond-signal", "a lock made of a mutex, a flag and signal alone", true, prepare,
             work_signal, check),
    SCENARIO("cond-broadcast", "stages that each begin with one broadcast", false, prepare,
             work_broadcast, check),
    SCENARIO("barrier", "back-to-back phases, each with one serial thread", false, prepare,
             work_barrier, check_barrier),
    SCENARIO("once", "racing initialisers", false, prepare, work_once, check_once),
    NULL,
};

const struct scenario *const *platform_pthread_scenarios(void)
{
    return scenarios;
}
