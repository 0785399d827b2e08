/* libpark-loop: the first few threads run loops, and each of the others plays ping-pong with a task
 * of one of them. Tasks and threads also share a mutex. A loop is destroyed as soon as its tasks
 * are done, while threads go on waking them. */
#define _GNU_SOURCE

#include "guard.h"
#include "scenarios/all.h"

#include <liburing.h>
#include <park/loop.h>

enum {
    MAX_LOOPS = 3
};

/* One for each thread. That of a loop's own thread asks itself. */
struct pair {
    struct table *table;
    struct worker *owner; /* the loop's thread */
    park_waker waker;
    park_event spawned;
    uint32_t asked; /* relaxed, so only the wake makes the task see it */
    unsigned answered;
    park_sem answers;
    park_deadline deadline;
    bool locking;
    park_io io;
};

struct table {
    park_mutex mutex;
    struct guard guard;
    struct pair pairs[MAX_THREADS];
};

static unsigned count_loops(const struct round *round)
{
    unsigned loops = 1 + round->variant % MAX_LOOPS;
    return loops < round->threads ? loops : round->threads;
}

/* Returns false if the task must wait. */
static bool visit_as_a_task(park_task *task, struct pair *pair)
{
    struct worker *worker = pair->owner;
    if (!pair->locking) {
        bool timed = worker->round->timeouts && worker_one_in(worker, 2);
        pair->deadline = timed ? park_deadline_in(worker_random(worker, 200000)) : PARK_FOREVER;
    }
    park_status status = park_task_lock(task, &pair->table->mutex, pair->deadline);
    pair->locking = status == PARK_AGAIN;
    if (status == PARK_OK) {
        guard_visit(&pair->table->guard, worker);
        park_mutex_unlock(&pair->table->mutex);
    } else if (status == PARK_TIMEOUT && park_now() < pair->deadline.ns) {
        worker_fail(worker, "park_task_lock returned PARK_TIMEOUT early");
    }
    return !pair->locking;
}

/* It makes the loop sleep in its ring, and is cancelled when the task ends. */
static void submit_a_long_timeout(park_task *task, struct pair *pair)
{
    static struct __kernel_timespec day = {86400, 0};
    struct io_uring_sqe entry = {0};
    io_uring_prep_timeout(&entry, &day, 0, 0);
    int error = park_task_submit(task, &entry, 1, &pair->io);
    if (error != 0 && error != -EOPNOTSUPP && error != -EAGAIN)
        worker_fail(pair->owner, "park_task_submit failed with error %u", (unsigned)-error);
}

static park_poll answer(park_task *task, void *arg)
{
    struct pair *pair = arg;
    struct worker *worker = pair->owner;
    bool own = pair == &pair->table->pairs[worker->index];
    if (pair->io.id == 0 && worker_one_in(worker, 4))
        submit_a_long_timeout(task, pair);
    if (!own && PARK_LOAD(&pair->asked, PARK_RELAXED) == pair->answered)
        return PARK_TASK_PENDING;
    if ((pair->locking || worker_one_in(worker, 2)) && !visit_as_a_task(task, pair))
        return PARK_TASK_PENDING;
    bool last = ++pair->answered == worker->round->steps;
    worker_count(worker);
    if (own)
        park_waker_wake(pair->waker);
    else
        park_sem_post(&pair->answers);
    return last ? PARK_TASK_DONE : PARK_TASK_PENDING;
}

static void run_loop(struct table *table, struct worker *worker)
{
    const struct round *round = worker->round;
    park_loop *loop;
    unsigned flags = worker_one_in(worker, 3) ? PARK_LOOP_NO_URING : PARK_LOOP_QUICK_DESTROY;
    int error = park_loop_create(&loop, 4, flags);
    for (unsigned i = worker->index; i < round->threads; i += count_loops(round)) {
        struct pair *pair = &table->pairs[i];
        pair->table = table;
        pair->owner = worker;
        if (error == 0)
            error = park_loop_spawn(loop, answer, NULL, pair, &pair->waker);
        park_event_notify(&pair->spawned);
    }
    if (loop) {
        worker_begin_wait(worker, "park_loop_run");
        int left = park_loop_run(loop);
        worker_end_wait(worker);
        error = error != 0 ? error : left;
    }
    if (error != 0)
        worker_fail(worker, "a loop failed with error %u", (unsigned)-error);
    park_loop_destroy(loop);
}

static void ask(struct table *table, struct worker *worker)
{
    struct pair *pair = &table->pairs[worker->index];
    BLOCKING(worker, park_event_wait, &pair->spawned);
    for (unsigned step = 1; pair->waker.loop != 0 && step <= worker->round->steps; step++) {
        worker_pause(worker);
        PARK_STORE(&pair->asked, step, PARK_RELAXED);
        park_waker_wake(pair->waker);
        if (worker_one_in(worker, 2)) {
            BLOCKING(worker, park_mutex_lock, &table->mutex);
            guard_visit(&table->guard, worker);
            park_mutex_unlock(&table->mutex);
        }
        BLOCKING(worker, park_sem_wait, &pair->answers);
        worker_expect(worker, "the number of spare answers", park_sem_value(&pair->answers), 0);
    }
    for (unsigned late = worker_random(worker, 8); late != 0; late--) {
        park_waker_wake(pair->waker);
        worker_pause(worker);
    }
}

static void work(void *state, struct worker *worker)
{
    if (worker->index < count_loops(worker->round))
        run_loop(state, worker);
    else
        ask(state, worker);
}

static void check(void *state, struct worker *worker)
{
    struct table *table = state;
    guard_check(&table->guard, 1, worker);
    worker_expect(worker, "the mutex's state at rest", table->mutex.state, 0);
    for (unsigned i = 0; i < worker->round->threads; i++)
        worker_expect(worker, "a task's answers", table->pairs[i].answered, worker->round->steps);
}

const struct scenario waker_scenario = {
    .name = "waker",
    .summary = "threads wake the tasks of event loops, and share a mutex with them",
    .state_size = sizeof(struct table),
    .work = work,
    .check = check,
};
