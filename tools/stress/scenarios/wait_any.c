/* park_wait_any, beside threads that wait for one source alone. */
#include "all.h"
#include "guard.h"

#include <park/wait_any.h>

enum {
    MUTEX_A,
    MUTEX_B,
    PERMIT,
    BITS,
    SOURCES
};

/* Each source serves as the lock of its guard. A swallowed wake is a hang as threads finish. */
struct doors {
    park_mutex mutexes[2];
    park_sem sem;
    park_notification notification;
    struct guard guards[SOURCES];
};

static park_source source_of(struct doors *doors, size_t door)
{
    if (door == PERMIT)
        return park_source_sem(&doors->sem);
    return door == BITS ? park_source_notification(&doors->notification)
                        : park_source_mutex(&doors->mutexes[door]);
}

static void open_door(struct doors *doors, size_t door, bool fair)
{
    if (door == PERMIT)
        park_sem_post(&doors->sem);
    else if (door == BITS)
        park_notification_signal(&doors->notification, 1);
    else if (fair)
        park_mutex_unlock_fair(&doors->mutexes[door]);
    else
        park_mutex_unlock(&doors->mutexes[door]);
}

static size_t enter_one(struct doors *doors, struct worker *worker)
{
    size_t door = worker_random(worker, SOURCES);
    if (door == PERMIT)
        BLOCKING(worker, park_sem_wait, &doors->sem);
    else if (door == BITS)
        BLOCKING(worker, park_notification_wait, &doors->notification);
    else
        BLOCKING(worker, park_mutex_lock, &doors->mutexes[door]);
    return door;
}

/* Of up to three, which may repeat. Returns SOURCES if it gives up. */
static size_t enter_any(struct doors *doors, struct worker *worker)
{
    size_t picked[3];
    park_source sources[3];
    for (size_t i = 0; i < 3; i++) {
        picked[i] = worker_random(worker, SOURCES);
        sources[i] = source_of(doors, picked[i]);
    }
    size_t count = 1 + worker_random(worker, 3);
    const size_t none = count;
    size_t which = none;
    uint64_t bits = 0;
    if (!worker_wants_timed(worker))
        BLOCKING(worker, park_wait_any, sources, count, &which, &bits, PARK_FOREVER, 0);
    else if (!TIMED(worker, park_wait_any, sources, count, &which, &bits))
        worker_expect(worker, "the index from a wait that gave up", which, none);
    size_t door = which < count ? picked[which] : SOURCES;
    worker_expect(worker, "the bits from park_wait_any", bits, door == BITS);
    return door;
}

static void prepare(void *state, const struct round *round)
{
    (void)round;
    open_door(state, PERMIT, false);
    open_door(state, BITS, false);
}

static void work(void *state, struct worker *worker)
{
    struct doors *doors = state;
    while (worker_competes(worker)) {
        size_t door =
            worker_one_in(worker, 4) ? enter_one(doors, worker) : enter_any(doors, worker);
        if (door == SOURCES)
            continue;
        guard_visit(&doors->guards[door], worker);
        open_door(doors, door, worker_one_in(worker, 16));
        worker_count(worker);
    }
}

static void check(void *state, struct worker *worker)
{
    struct doors *doors = state;
    guard_check(doors->guards, SOURCES, worker);
    for (size_t i = 0; i < 2; i++)
        worker_expect(worker, "a mutex's state at rest", doors->mutexes[i].state, 0);
    worker_expect(worker, "the semaphore's state at rest", doors->sem.state, 1);
    worker_expect(worker, "the pending bits at rest", doors->notification.pending, 1);
}

const struct scenario wait_any_scenario = {
    .name = "wait-any",
    .summary = "threads take the first of several mutexes, permits and bits",
    .state_size = sizeof(struct doors),
    .competitive = true,
    .prepare = prepare,
    .work = work,
    .check = check,
};
