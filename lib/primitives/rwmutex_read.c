#include "rwmutex.h"

/* Half the count's range. The rest is room for readers that are moved or handed in. */
#define MAX_READERS (BIASED / 2)

/* Either bit keeps new readers out. */
#define SHUT (WRITE_LOCKED | HAS_PARKED)

enum attempt {
    ENTERED,
    RACED,  /* the word changed */
    BLOCKED /* by a writer, or by one that is parked */
};

static inline enum attempt try_to_pass(park_rwmutex *rw, uintptr_t obstacles)
{
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    if ((state & BIASED) && park_slot_enter(rw))
        return ENTERED;
    if (state & obstacles) {
        park_slots_end_streak();
        return BLOCKED;
    }
    if ((state & READERS) >= MAX_READERS)
        park_misuse("park_rwmutex_rlock", "the count of readers would overflow", rw);
    uintptr_t bias = !(state & HAS_PARKED) && park_slots_should_bias(rw) ? BIASED : 0;
    if (!PARK_CAS(&rw->state, &state, (state + READER) | bias, PARK_ACQUIRE)) {
        if (!(state & SHUT))
            park_slots_lost_race();
        return RACED;
    }
    /* Not before: among many readers, nearly every attempt loses the race. */
    if (bias)
        park_slots_end_streak();
    return ENTERED;
}

static enum attempt try_to_read(park_rwmutex *rw)
{
    return try_to_pass(rw, SHUT);
}

/* After a lost race. On a biased word the rivals are readers that have no cell, and if all kept
 * trying, nearly all would keep losing. Returns the next guess of their number. */
static unsigned make_room(const park_rwmutex *rw, unsigned crowd)
{
    if (!(PARK_LOAD(&rw->state, PARK_RELAXED) & BIASED))
        return 0;
    struct park_spin spin;
    park_spin_begin(&spin, rw, PARK_SPIN_FOR_STEP);
    while (!park_spin_may_look(&spin, crowd) && park_spin_again(&spin))
        continue;
    park_spin_end(&spin, true);
    return 2 * crowd + 1;
}

static bool read_unless(park_rwmutex *rw, uintptr_t obstacles)
{
    enum attempt attempt;
    unsigned crowd = 0;
    /* Two tries at a time, since the first fetches the cache line. */
    for (unsigned tries = 1; (attempt = try_to_pass(rw, obstacles)) == RACED; tries++) {
        if (tries % 2 == 0)
            crowd = make_room(rw, crowd);
    }
    return attempt == ENTERED;
}

static bool read_or_reclaim(park_rwmutex *rw, uintptr_t obstacles)
{
    if (read_unless(rw, obstacles))
        return true;
    park_offer_reclaim(rw);
    return false;
}

bool park_rwmutex_tryrlock_slow(park_rwmutex *rw)
{
    return read_or_reclaim(rw, SHUT);
}

/* While the caller holds a read lock, in the count or in a slot, the word is not write-locked. */
bool park_rwmutex_tryrlock_recursive_slow(park_rwmutex *rw)
{
    return read_or_reclaim(rw, WRITE_LOCKED);
}

/* Under the bucket lock, for the last reader: it offers the lock to the first writer. Returns false
 * if it is no longer the last, or the writers have given up, and otherwise unlocks the bucket. */
static bool leave_as_last(park_rwmutex *rw, struct park_bucket *bucket)
{
    struct park_waiter *writer = park_queue_first(bucket, rw, PARK_QUEUE_WRITERS);
    uintptr_t next = 0; /* no writer: the bit comes from before a fork */
    if (writer && (writer->length > 1 || park_queue_first(bucket, rw, PARK_QUEUE_READERS)))
        next = WRITE_LOCKED | HAS_PARKED;
    else if (writer)
        next = WRITE_LOCKED;

    uintptr_t last = READER | HAS_PARKED;
    /* Acquire: the writer comes after the other readers too, and hears of them through us. */
    if (!PARK_CAS(&rw->state, &last, next, PARK_ACQ_REL))
        return false;
    if (writer) {
        park_queue_take(bucket, writer, PARK_GRANT_OFFER);
        park_waiter_wake(bucket, writer);
    } else {
        park_queue_release(bucket, rw, PARK_QUEUE_READERS);
    }
    return true;
}

/* Returns false, having done nothing, for the last reader ahead of parked threads. */
static bool leave_quietly(park_rwmutex *rw)
{
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    while (state != (READER | HAS_PARKED)) {
        if (!(state & READERS))
            park_misuse("park_rwmutex_runlock", "no read lock is held", rw);
        if (PARK_CAS(&rw->state, &state, state - READER, PARK_RELEASE))
            return true;
    }
    return false;
}

/* Unlocks the bucket. */
static void leave_in_bucket(void *rw, struct park_bucket *bucket)
{
    while (!leave_quietly(rw)) {
        if (leave_as_last(rw, bucket))
            return;
    }
    park_bucket_unlock(bucket);
}

void park_rwmutex_leave_count(park_rwmutex *rw)
{
    if (leave_quietly(rw))
        return;
    PARK_OBSERVE_WAKE(rw, PARK_WAIT_READ);
    leave_in_bucket(rw, park_bucket_lock(rw));
}

/* Each sleeps on a word of its own, so that whoever offers it the lock can tell if it is stopped.
 */
static const struct park_protocol read_protocol = {
    .kind = PARK_QUEUE_READERS,
    .patient = true,
    .needs_wake = park_rwmutex_lacks_has_parked,
    .take_back = leave_in_bucket,
};

static bool spin_to_read(park_rwmutex *rw, enum attempt attempt)
{
    struct park_spin spin;
    park_spin_begin(&spin, rw, PARK_SPIN_FOR_LOCK);
    while (attempt != ENTERED) {
        if (attempt == RACED)
            park_spin_lost_race(&spin);
        if (!park_spin_again(&spin))
            break;
        attempt = try_to_read(rw);
    }
    return park_spin_end(&spin, attempt == ENTERED);
}

static bool enqueue_if_blocked(park_rwmutex *rw, struct park_waiter *waiter)
{
    struct park_bucket *bucket = park_bucket_lock(rw);
    uintptr_t state = WRITE_LOCKED;
    bool blocked = PARK_CAS(&rw->state, &state, WRITE_LOCKED | HAS_PARKED, PARK_RELAXED) ||
                   (state & HAS_PARKED);
    if (blocked)
        park_queue_push(bucket, waiter);
    park_bucket_unlock(bucket);
    return blocked;
}

static park_status wait_to_read(park_rwmutex *rw, struct park_call *call)
{
    struct park_waiter waiter;
    park_waiter_init(&waiter, rw, &read_protocol);
    for (;;) {
        bool queued = enqueue_if_blocked(rw, &waiter);
        park_status status = queued ? park_waiter_sleep(&waiter, call) : PARK_OK;
        /* One that was let in joins other readers past a parked writer, even if it was so slow that
         * its offer was taken back. They may be waiting for it. */
        uintptr_t obstacles = queued && status == PARK_OK ? WRITE_LOCKED : SHUT;
        if (park_waiter_was_handed(&waiter) || read_unless(rw, obstacles))
            return PARK_OK;
        if (status != PARK_OK)
            return status;
        if (queued)
            park_turn_begin(&waiter.turn);
        if (spin_to_read(rw, BLOCKED))
            return PARK_OK;
    }
}

/* Out of line, so that a read which need not wait does not pay for this frame. */
__attribute__((noinline)) static park_status contend(park_rwmutex *rw, enum attempt attempt,
                                                     park_deadline deadline, park_flags flags)
{
    PARK_OBSERVE_WAIT(rw, PARK_WAIT_READ, deadline.ns != PARK_NEVER);
    struct park_call call = park_call_begin("park_rwmutex_rlock_timed", rw, deadline, flags);
    if (park_call_is_due(&call))
        return park_rwmutex_tryrlock_slow(rw) ? PARK_OK : PARK_TIMEOUT;
    if (spin_to_read(rw, attempt) || read_unless(rw, SHUT))
        return PARK_OK;
    return park_call_end(&call, wait_to_read(rw, &call));
}

park_status park_rwmutex_read(park_rwmutex *rw, park_deadline deadline, park_flags flags)
{
    enum attempt attempt = try_to_read(rw);
    return attempt == ENTERED ? PARK_OK : contend(rw, attempt, deadline, flags);
}
