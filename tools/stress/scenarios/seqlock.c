/* park_seqlock: readers accept only whole versions, and never an older one. */
#include "all.h"
#include "guard.h"

#include <park/seqlock.h>

enum {
    CELLS = 15,
    /* Both sides copy in two parts with a pause between, cut at an odd byte. */
    FIRST_PART = 13,
    SECOND_PART = CELLS * sizeof(uint16_t) - FIRST_PART
};

/* Every cell holds the number of writes so far. */
union payload {
    uint16_t cells[CELLS];
    uint8_t bytes[CELLS * sizeof(uint16_t)];
};

struct shared {
    park_seqlock lock;
    union payload payload;
    struct guard writers;
    uint16_t writes;
};

static void write_payload(struct shared *shared, struct worker *worker)
{
    union payload next;
    shared->writes++;
    for (unsigned i = 0; i < CELLS; i++)
        next.cells[i] = shared->writes;
    park_seqlock_store(shared->payload.bytes, next.bytes, FIRST_PART);
    worker_pause(worker);
    park_seqlock_store(shared->payload.bytes + FIRST_PART, next.bytes + FIRST_PART, SECOND_PART);
}

/* Returns the version that it leaves. */
static unsigned write_or_abandon(struct shared *shared, struct worker *worker)
{
    bool abandon = worker_one_in(worker, 4);
    BLOCKING(worker, park_seqlock_lock_write, &shared->lock);
    guard_enter(&shared->writers, worker);
    if (abandon)
        worker_pause(worker);
    else
        write_payload(shared, worker);
    unsigned version = shared->writes;
    guard_leave(&shared->writers, worker);
    if (abandon)
        park_seqlock_abandon_write(&shared->lock);
    else
        park_seqlock_unlock_write(&shared->lock);
    return version;
}

static unsigned read_version(struct shared *shared, struct worker *worker)
{
    union payload copy;
    uint32_t ticket;
    do {
        worker_begin_wait(worker, "park_seqlock_begin_read");
        ticket = park_seqlock_begin_read(&shared->lock);
        worker_end_wait(worker);
        park_seqlock_load(copy.bytes, shared->payload.bytes, FIRST_PART);
        worker_pause(worker);
        park_seqlock_load(copy.bytes + FIRST_PART, shared->payload.bytes + FIRST_PART, SECOND_PART);
    } while (!park_seqlock_end_read(&shared->lock, ticket));

    for (unsigned i = 1; i < CELLS; i++) {
        if (copy.cells[i] != copy.cells[0])
            worker_fail(worker, "torn read: parts of versions %u and %u", (unsigned)copy.cells[0],
                        (unsigned)copy.cells[i]);
    }
    return copy.cells[0];
}

static void work(void *state, struct worker *worker)
{
    unsigned newest = 0;
    while (worker_competes(worker)) {
        bool writes = worker_one_in(worker, 2 + worker->round->variant % 8);
        unsigned version = writes ? write_or_abandon(state, worker) : read_version(state, worker);
        if (version < newest)
            worker_fail(worker, "stale read: version %u after version %u", version, newest);
        newest = version;
        worker_count(worker);
    }
}

static void check(void *state, struct worker *worker)
{
    struct shared *shared = state;
    guard_check(&shared->writers, 1, worker);
    worker_expect(worker, "the seqlock's state at rest", shared->lock.state,
                  (u64)shared->writes * PARK_SEQLOCK_STEP);
}

const struct scenario seqlock_scenario = {
    .name = "seqlock",
    .summary = "readers against writers that finish or abandon",
    .state_size = sizeof(struct shared),
    .competitive = true,
    .work = work,
    .check = check,
};
