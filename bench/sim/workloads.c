/* What the simulated threads do, for ever. This file is not instrumented, so that its bookkeeping
 * is free. It says when it touches shared data. */
#include "locks.h"

#include <string.h>

enum {
    QUEUE_ROOM = 16,
    THREADS_PER_PERMIT = 4
};

/* Two lines, since the parking-lot model keeps its bucket in the second. */
struct object {
    _Alignas(SIM_LINE) char bytes[2 * SIM_LINE];
};

static struct guarded {
    struct object lock;
    char data[SIM_MAX_LINES][SIM_LINE];
} guarded[SIM_MAX_LOCKS];

static struct object conds[2];
static struct state {
    _Alignas(SIM_LINE) unsigned count;
    unsigned round;
    double round_began;
} state;

static struct family use;

static const struct state *read_state(void)
{
    sim_touch(&state, false);
    return &state;
}

static struct state *write_state(void)
{
    sim_touch(&state, true);
    return &state;
}

static void section(struct guarded *object, bool writer)
{
    unsigned index = (unsigned)(object - guarded);
    sim_enter_section(index, writer);
    sim_work(sim.inside);
    for (unsigned i = 0; i < sim.lines; i++)
        sim_touch(object->data[i], writer);
    sim_leave_section(index, writer);
}

static void write_section(void *object)
{
    section(object, true);
}

static void end_operation(void)
{
    sim_count_operation();
    sim_work(sim.outside);
}

/* Each thread keeps to one of the locks. With `run`, the wait includes the section. */
static void mutex_thread(void)
{
    struct guarded *object = &guarded[sim_self() % (unsigned)sim.locks];
    for (;; end_operation()) {
        sim_wait_begins(sim_now());
        if (use.run) {
            use.run(&object->lock, write_section, object);
            sim_wait_ends();
        } else {
            use.lock(&object->lock);
            sim_wait_ends();
            section(object, true);
            use.unlock(&object->lock);
        }
    }
}

/* Each thread holds all the locks at once. */
static void rwmutex_thread(void)
{
    unsigned locks = (unsigned)sim.locks;
    for (;; end_operation()) {
        bool writer = sim_random() < sim.writes;
        sim_wait_begins(sim_now());
        for (unsigned i = 0; i < locks; i++)
            use.rw_lock(&guarded[i].lock, writer);
        sim_wait_ends();
        section(guarded, writer);
        for (unsigned i = locks; i-- > 0;)
            use.rw_unlock(&guarded[i].lock, writer);
    }
}

/* Even threads put and odd ones take. Each of those is an operation. */
static void queue_thread(void)
{
    bool takes = sim_self() % 2;
    for (;; end_operation()) {
        sim_wait_begins(sim_now());
        use.lock(&guarded->lock);
        while (read_state()->count == (takes ? 0 : QUEUE_ROOM))
            use.cond_wait(&conds[takes], &guarded->lock);
        sim_wait_ends();
        write_state()->count += takes ? -1 : 1;
        section(guarded, true);
        use.unlock(&guarded->lock);
        use.cond_wake(&conds[!takes], false);
    }
}

static void semaphore_thread(void)
{
    if (sim_self() % THREADS_PER_PERMIT == 0)
        use.sem_post(&guarded->lock);
    for (;; end_operation()) {
        sim_wait_begins(sim_now());
        use.sem_wait(&guarded->lock);
        sim_wait_ends();
        sim_work(sim.inside);
        use.sem_post(&guarded->lock);
    }
}

static void barrier_thread(void)
{
    for (;; end_operation()) {
        sim_wait_begins(sim_now());
        use.barrier_wait(&guarded->lock);
        sim_wait_ends();
    }
}

/* It broadcasts once all the others wait again, and it has worked `outside`. */
static void announce(void)
{
    for (;;) {
        use.lock(&guarded->lock);
        while (read_state()->count + 1 < sim.threads)
            use.cond_wait(&conds[1], &guarded->lock);
        sim_work(sim.outside);
        write_state()->count = 0;
        state.round++;
        state.round_began = sim_now();
        use.unlock(&guarded->lock);
        use.cond_wake(&conds[0], true);
    }
}

/* A wait runs from the broadcast until the waiter has the mutex. */
static void broadcast_thread(void)
{
    if (sim_self() == 0)
        announce();
    use.lock(&guarded->lock);
    for (;; sim_count_operation()) {
        unsigned round = state.round;
        if (++write_state()->count + 1 == sim.threads)
            use.cond_wake(&conds[1], false);
        while (read_state()->round == round)
            use.cond_wait(&conds[0], &guarded->lock);
        sim_wait_begins(state.round_began);
        sim_wait_ends();
    }
}

static struct family family_named(const char *name)
{
    const struct family *const families[] = {&libpark_family,
                                             &libpark_run_family,
                                             &futex_family,
                                             &spin_family,
                                             &ttas_family,
                                             &mcs_family,
                                             &counted_family,
                                             &glibc_family,
                                             &guarded_family,
                                             &parking_lot_family,
                                             NULL};
    for (unsigned i = 0; families[i]; i++) {
        if (strcmp(families[i]->name, name) == 0)
            return *families[i];
    }
    sim_fail("%s: no such lock", name);
}

void (*workload_prepare(const char *workload, const char *lock))(void)
{
    use = family_named(lock);
    if (strcmp(workload, "mutex") == 0 && (use.lock || use.run))
        return mutex_thread;
    if (strcmp(workload, "rwmutex") == 0 && use.rw_lock)
        return rwmutex_thread;
    if (strcmp(workload, "queue") == 0 && use.cond_wait)
        return queue_thread;
    if (strcmp(workload, "broadcast") == 0 && use.cond_wait)
        return broadcast_thread;
    if (strcmp(workload, "semaphore") == 0 && use.sem_wait)
        return semaphore_thread;
    if (strcmp(workload, "barrier") != 0 || !use.barrier_wait)
        sim_fail("%s has no workload %s", lock, workload);
    use.barrier_init(&guarded->lock, (uint32_t)sim.threads);
    return barrier_thread;
}
