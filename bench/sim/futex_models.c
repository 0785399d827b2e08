/* Models of the textbook primitives over a futex. None of them spins. */
#include "locks.h"

#include <park/detail/atomic.h>

/* The mutex of Drepper's "Futexes Are Tricky". */
enum {
    FREE,
    HELD,
    CONTENDED
};

static void lock(void *mutex)
{
    uint32_t *word = mutex;
    uint32_t seen = FREE;
    if (PARK_CAS(word, &seen, HELD, PARK_ACQUIRE))
        return;
    if (seen == CONTENDED)
        sim_futex_wait(word, CONTENDED, SIM_NEVER);
    while (PARK_SWAP(word, CONTENDED, PARK_ACQUIRE) != FREE)
        sim_futex_wait(word, CONTENDED, SIM_NEVER);
}

static void unlock(void *mutex)
{
    if (PARK_SWAP((uint32_t *)mutex, FREE, PARK_RELEASE) == CONTENDED)
        sim_futex_wake(mutex, 1);
}

/* glibc's is the same behind a call, and reads its kind and writes its owner in the same line. */
static void glibc_lock(void *mutex)
{
    sim_work(sim.call);
    sim_touch(mutex, false);
    lock(mutex);
    sim_touch(mutex, true);
}

static void glibc_unlock(void *mutex)
{
    sim_work(sim.call);
    sim_touch(mutex, false);
    sim_touch(mutex, true);
    unlock(mutex);
}

const struct family glibc_family = {.name = "glibc", .lock = glibc_lock, .unlock = glibc_unlock};

/* The word is a condition's sequence number, or a semaphore's permits. */
struct counter {
    uint32_t word;
    uint32_t waiters;
};

static void cond_wait(void *cond, void *mutex)
{
    struct counter *counter = cond;
    PARK_FETCH_ADD(&counter->waiters, 1, PARK_SEQ_CST);
    uint32_t sequence = PARK_LOAD(&counter->word, PARK_SEQ_CST);
    unlock(mutex);
    sim_futex_wait(&counter->word, sequence, SIM_NEVER);
    PARK_FETCH_SUB(&counter->waiters, 1, PARK_RELAXED);
    lock(mutex);
}

static void advance(void *object, bool all)
{
    struct counter *counter = object;
    PARK_FETCH_ADD(&counter->word, 1, PARK_SEQ_CST);
    if (PARK_LOAD(&counter->waiters, PARK_SEQ_CST) != 0)
        sim_futex_wake(&counter->word, all ? SIM_MAX_THREADS : 1);
}

static void sem_wait(void *sem)
{
    struct counter *counter = sem;
    uint32_t permits = PARK_LOAD(&counter->word, PARK_RELAXED);
    while (permits == 0 || !PARK_CAS(&counter->word, &permits, permits - 1, PARK_ACQUIRE)) {
        if (permits != 0)
            continue;
        PARK_FETCH_ADD(&counter->waiters, 1, PARK_SEQ_CST);
        sim_futex_wait(&counter->word, 0, SIM_NEVER);
        PARK_FETCH_SUB(&counter->waiters, 1, PARK_RELAXED);
        permits = PARK_LOAD(&counter->word, PARK_RELAXED);
    }
}

static void sem_post(void *sem)
{
    advance(sem, false);
}

struct barrier {
    uint32_t count;
    uint32_t arrived;
    uint32_t round;
};

static void barrier_init(void *barrier, uint32_t count)
{
    ((struct barrier *)barrier)->count = count;
}

static void barrier_wait(void *object)
{
    struct barrier *barrier = object;
    uint32_t ticket = PARK_FETCH_ADD(&barrier->arrived, 1, PARK_ACQ_REL);
    uint32_t round = ticket / barrier->count;
    if ((ticket + 1) % barrier->count == 0) {
        PARK_STORE(&barrier->round, round + 1, PARK_SEQ_CST);
        sim_futex_wake(&barrier->round, SIM_MAX_THREADS);
    }
    while (PARK_LOAD(&barrier->round, PARK_ACQUIRE) == round)
        sim_futex_wait(&barrier->round, round, SIM_NEVER);
}

const struct family futex_family = {
    .name = "futex",
    .lock = lock,
    .unlock = unlock,
    .cond_wait = cond_wait,
    .cond_wake = advance,
    .sem_wait = sem_wait,
    .sem_post = sem_post,
    .barrier_init = barrier_init,
    .barrier_wait = barrier_wait,
};

/* Readers count themselves in one word. A writer holds `writers`, sets its bit, and waits for the
 * count to drain. A reader that meets the bit backs out, and queues on `writers`. */
struct counted {
    uint32_t word;
    uint32_t writers;
};

enum {
    WRITER = 1,
    READER = 2
};

static void rw_unlock(void *object, bool writer)
{
    struct counted *rw = object;
    if (PARK_FETCH_SUB(&rw->word, writer ? WRITER : READER, PARK_RELEASE) == READER + WRITER &&
        !writer)
        sim_futex_wake(&rw->word, 1);
    if (writer)
        unlock(&rw->writers);
}

static void rw_lock(void *object, bool writer)
{
    struct counted *rw = object;
    if (writer) {
        lock(&rw->writers);
        uint32_t seen = PARK_FETCH_ADD(&rw->word, WRITER, PARK_ACQUIRE) + WRITER;
        for (; seen != WRITER; seen = PARK_LOAD(&rw->word, PARK_ACQUIRE))
            sim_futex_wait(&rw->word, seen, SIM_NEVER);
    } else if (PARK_FETCH_ADD(&rw->word, READER, PARK_ACQUIRE) & WRITER) {
        rw_unlock(rw, false);
        lock(&rw->writers);
        PARK_FETCH_ADD(&rw->word, READER, PARK_ACQUIRE);
        unlock(&rw->writers);
    }
}

const struct family counted_family = {
    .name = "counted", .rw_lock = rw_lock, .rw_unlock = rw_unlock};

/* The read side of glibc's lock before version 2.25, which kept the count under a mutex. */
static void count_readers(void *object, uint32_t change, bool writer)
{
    struct counted *rw = object;
    if (writer)
        sim_fail("this model has only readers");
    lock(&rw->writers);
    rw->word += change;
    unlock(&rw->writers);
}

static void guarded_lock(void *rw, bool writer)
{
    count_readers(rw, 1, writer);
}

static void guarded_unlock(void *rw, bool writer)
{
    count_readers(rw, UINT32_MAX, writer);
}

const struct family guarded_family = {
    .name = "guarded", .rw_lock = guarded_lock, .rw_unlock = guarded_unlock};
