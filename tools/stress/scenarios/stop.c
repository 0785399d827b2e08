/* park_stop: at each step one thread requests a token, for which the others are blocked. */
#include "all.h"

#include <park/park.h>

enum way {
    ON_MUTEX,
    ON_READ,
    ON_WRITE,
    ON_COND,
    ON_SEM,
    ON_EVENT,
    ON_BITS,
    ON_GROUP,
    ON_ANY,
    ON_LOT,
    WAYS
};

/* Only `sem` and `guard` ever let a thread through. */
struct blockers {
    park_stop tokens[MAX_STEPS];
    unsigned reasons[MAX_STEPS];
    park_mutex mutex;
    park_rwmutex rw;
    park_cond cond;
    park_mutex guard;
    park_sem sem;
    park_event event;
    park_notification notification;
    park_group group;
};

static park_status wait_on_cond(struct blockers *all, park_deadline deadline, park_flags flags)
{
    park_mutex_lock(&all->guard);
    park_status status = park_cond_wait_timed(&all->cond, &all->guard, deadline, flags);
    park_mutex_unlock(&all->guard);
    return status;
}

static park_status wait_somehow(struct blockers *all, enum way way, park_deadline deadline,
                                park_flags flags)
{
    const park_source sources[] = {park_source_sem(&all->sem), park_source_mutex(&all->mutex)};
    const uint8_t same = 0;
    size_t which;
    uint64_t bits;
    switch (way) {
    case ON_MUTEX:
        return park_mutex_lock_timed(&all->mutex, deadline, flags);
    case ON_READ:
        return park_rwmutex_rlock_timed(&all->rw, deadline, flags);
    case ON_WRITE:
        return park_rwmutex_lock_timed(&all->rw, deadline, flags);
    case ON_COND:
        return wait_on_cond(all, deadline, flags);
    case ON_SEM:
        return park_sem_wait_timed(&all->sem, deadline, flags);
    case ON_EVENT:
        return park_event_wait_timed(&all->event, deadline, flags);
    case ON_BITS:
        return park_notification_wait_timed(&all->notification, &bits, deadline, flags);
    case ON_GROUP:
        return park_group_wait_timed(&all->group, deadline, flags);
    case ON_ANY:
        return park_wait_any(sources, 2, &which, NULL, deadline, flags);
    default:
        return park_wait(&same, &same, 1, NULL, deadline, flags);
    }
}

/* Returns whether it was stopped. */
static bool wait_once(struct blockers *all, struct worker *worker)
{
    enum way way = (enum way)worker_random(worker, WAYS);
    worker_begin_timed(worker, "a call with PARK_STOPPABLE");
    park_status status = wait_somehow(all, way, worker->deadline, worker->flags | PARK_STOPPABLE);
    if (status == PARK_STOPPED) {
        worker_end_wait(worker);
    } else if (worker_end_timed(worker, status)) {
        worker_expect(worker, "the kind of wait that succeeded", way == ON_ANY ? ON_SEM : way,
                      ON_SEM);
        worker->tallies[TALLY_RECEIVED]++;
    }
    return status == PARK_STOPPED;
}

/* The locks are held by no thread. */
static void prepare(void *state, const struct round *round)
{
    struct blockers *all = state;
    (void)round;
    all->mutex.state = PARK_MUTEX_LOCKED;
    all->rw.state = PARK_RWMUTEX_WRITE_LOCKED;
    park_group_add(&all->group, 1);
}

static void work(void *state, struct worker *worker)
{
    struct blockers *all = state;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        if (worker_leads(worker, step)) {
            worker_pause(worker);
            all->reasons[step] = step + 1;
            park_sem_post_many(&all->sem, 2);
            worker->tallies[TALLY_SENT] += 2;
            park_stop_request(&all->tokens[step]);
        } else {
            park_stop_use(&all->tokens[step]);
            while (!wait_once(all, worker)) {
            }
            worker_expect(worker, "the reason behind a stop", all->reasons[step], step + 1);
        }
        worker_count(worker);
    }
    park_stop_use(NULL);
}

static void check(void *state, struct worker *worker)
{
    const struct blockers *all = state;
    const u64 *totals = worker->round->totals;
    worker_expect(worker, "the permits left", all->sem.state,
                  totals[TALLY_SENT] - totals[TALLY_RECEIVED]);
    worker_expect(worker, "the condition's state at rest", all->cond.has_parked, 0);
    worker_expect(worker, "the event's state at rest", all->event.state, 0);
}

const struct scenario stop_scenario = {
    .name = "stop",
    .summary = "stop tokens end every kind of wait, racing with permits and deadlines",
    .state_size = sizeof(struct blockers),
    .prepare = prepare,
    .work = work,
    .check = check,
};
