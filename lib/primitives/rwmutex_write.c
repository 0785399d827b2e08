#include "rwmutex.h"

#include "fork.h"

/* A lock whose unlock is waking a crowd of readers, and will then wake a writer. Two such unlocks
 * may overwrite each other's, which only makes writers do without it. */
static _Alignas(PARK_CACHE_LINE) const park_rwmutex *letting_crowd_in;

/* When an unlock last found a crowd of readers: the low bits of the clock. */
static uint32_t last_crowd_at;

static const struct park_protocol write_protocol;

/* Gives every queued reader an offer and the caller `own` read locks, and unlocks the bucket. */
static void leave_to_readers(park_rwmutex *rw, struct park_bucket *bucket, size_t own)
{
    struct park_waiter *readers =
        park_queue_take_all(bucket, rw, PARK_QUEUE_READERS, PARK_GRANT_OFFER);
    uintptr_t count = (readers ? readers->length : 0) + own;
    uintptr_t has_parked = park_queue_first(bucket, rw, PARK_QUEUE_WRITERS) ? HAS_PARKED : 0;
    PARK_STORE(&rw->state, count * READER | has_parked, PARK_RELEASE);
    park_bucket_unlock(bucket);
    park_waiter_wake_all(readers);
}

/* Offers the lock to the first writer, and unlocks the bucket. */
static void leave_to_writer(park_rwmutex *rw, struct park_bucket *bucket,
                            struct park_waiter *writer, struct park_waiter *readers)
{
    bool more_writers = park_queue_take(bucket, writer, PARK_GRANT_OFFER) != NULL;
    /* Readers that are passed over lose no race, so their turn must begin here. */
    if (readers)
        park_turn_begin(&readers->turn);
    PARK_STORE(&rw->state, more_writers || readers ? WRITE_LOCKED | HAS_PARKED : WRITE_LOCKED,
               PARK_RELAXED);
    park_waiter_wake(bucket, writer);
}

/* Whether the last crowd was let in so lately that this one may be the same threads. One that has
 * gathered behind a long write is no reason to make a writer wait for it. */
static bool crowds_keep_forming(const struct park_waiter *readers)
{
    uint32_t now = (uint32_t)park_backend_now();
    return (now - PARK_SWAP(&last_crowd_at, now, PARK_RELAXED)) / readers->length < PARK_GRACE_NS;
}

/* Unlocks the bucket. A writer that was woken before the readers would send most back to sleep, to
 * be woken again after its write. */
static void wake_crowd_first(park_rwmutex *rw, struct park_bucket *bucket,
                             struct park_waiter *readers)
{
    PARK_STORE(&letting_crowd_in, rw, PARK_RELAXED);
    park_bucket_unlock(bucket);
    park_waiter_wake_all(readers);
    /* Before it locks the bucket again, so it finds every writer that has seen the mark. */
    PARK_STORE(&letting_crowd_in, NULL, PARK_RELAXED);
    park_queue_pass_wake(rw, &write_protocol);
}

/* Wakes all readers and one writer, and unlocks the bucket. */
static void leave_to_all(void *object, struct park_bucket *bucket)
{
    park_rwmutex *rw = object;
    struct park_waiter *writer = park_queue_first(bucket, rw, PARK_QUEUE_WRITERS);
    struct park_waiter *readers =
        park_queue_take_all(bucket, rw, PARK_QUEUE_READERS, PARK_GRANT_NONE);
    /* In the count, so many readers would only fight over the word. */
    bool crowd = readers && park_spin_is_long_queue(readers->length);
    PARK_STORE(&rw->state, crowd ? BIASED : 0, PARK_RELEASE);
    if (crowd && crowds_keep_forming(readers) && (!writer || writer->priority == 0)) {
        wake_crowd_first(rw, bucket, readers);
        return;
    }
    if (writer)
        park_queue_take(bucket, writer, PARK_GRANT_NONE);
    park_waiter_wake(bucket, writer);
    park_waiter_wake_all(readers);
}

/* Returns the bucket, locked. Nobody else changes a write-locked word while it is. */
static struct park_bucket *lock_bucket_as_writer(park_rwmutex *rw, const char *function)
{
    struct park_bucket *bucket = park_bucket_lock(rw);
    if (!(PARK_LOAD(&rw->state, PARK_RELAXED) & WRITE_LOCKED))
        park_misuse(function, "the write lock is not held", rw);
    return bucket;
}

/* Starved readers go first. The last of them offers the lock to a writer, so the two take turns. */
void park_rwmutex_unlock_slow(park_rwmutex *rw)
{
    PARK_OBSERVE_WAKE(rw, PARK_WAIT_WRITE);
    struct park_bucket *bucket = lock_bucket_as_writer(rw, "park_rwmutex_unlock");
    struct park_waiter *readers = park_queue_first(bucket, rw, PARK_QUEUE_READERS);
    struct park_waiter *writer = park_queue_first(bucket, rw, PARK_QUEUE_WRITERS);
    if (park_waiter_due(readers) == PARK_GRANT_OFFER)
        leave_to_readers(rw, bucket, 0);
    else if (park_waiter_due(writer) == PARK_GRANT_OFFER)
        leave_to_writer(rw, bucket, writer, readers);
    else
        leave_to_all(rw, bucket);
}

void park_rwmutex_downgrade_slow(park_rwmutex *rw)
{
    PARK_OBSERVE_WAKE(rw, PARK_WAIT_WRITE);
    leave_to_readers(rw, lock_bucket_as_writer(rw, "park_rwmutex_downgrade"), 1);
}

/* A write unlock wakes the readers anyway, but if readers hold the lock when the last queued writer
 * gives up, nobody else would let the others in. */
static void stop_blocking_readers(void *object)
{
    park_rwmutex *rw = object;
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    do {
        if ((state & (WRITE_LOCKED | HAS_PARKED)) != HAS_PARKED)
            return;
    } while (!PARK_CAS(&rw->state, &state, state - HAS_PARKED, PARK_RELAXED));
    park_waiter_wake_all(
        park_queue_take_all(park_bucket_of(rw), rw, PARK_QUEUE_READERS, PARK_GRANT_NONE));
}

bool park_rwmutex_lacks_has_parked(const void *rw)
{
    return !(PARK_LOAD(&((const park_rwmutex *)rw)->state, PARK_RELAXED) & HAS_PARKED);
}

static const struct park_protocol write_protocol = {
    .kind = PARK_QUEUE_WRITERS,
    .patient = true,
    .emptied = stop_blocking_readers,
    .needs_wake = park_rwmutex_lacks_has_parked,
    .take_back = leave_to_all,
};

/* It holds two read locks meanwhile. If the word were just READER, an inline unlock by a slot's
 * reader would take that from the count. */
static void revoke_bias(park_rwmutex *rw)
{
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    do {
        if (!(state & BIASED))
            return;
    } while (!PARK_CAS(&rw->state, &state, state - BIASED + 2 * READER, PARK_SEQ_CST));
    park_slots_move_readers(rw);
    PARK_FETCH_SUB(&rw->state, READER, PARK_RELAXED);
    park_rwmutex_leave_count(rw);
}

bool park_rwmutex_trylock_slow(park_rwmutex *rw)
{
    park_slots_end_streak();
    park_offer_reclaim(rw);
    revoke_bias(rw);
    return PARK_LOAD(&rw->state, PARK_RELAXED) == 0 && park_rwmutex_lock_fast(rw);
}

struct writer {
    struct park_waiter waiter;
    park_rwmutex *rw;
    bool revoking;
};

static bool looks_free(struct writer *writer)
{
    park_rwmutex *rw = writer->rw;
    if (PARK_LOAD(&rw->state, PARK_RELAXED) & BIASED) {
        if (!writer->revoking)
            park_slots_begin_revoking(rw);
        writer->revoking = true;
        revoke_bias(rw);
    }
    return PARK_LOAD(&rw->state, PARK_RELAXED) == 0;
}

static bool take_if_free(struct writer *writer)
{
    uintptr_t unlocked = 0;
    return PARK_CAS(&writer->rw->state, &unlocked,
                    writer->waiter.more ? WRITE_LOCKED | HAS_PARKED : WRITE_LOCKED, PARK_ACQUIRE);
}

static bool spin_to_write(struct writer *writer)
{
    struct park_spin spin;
    bool locked = false;
    park_spin_begin(&spin, writer->rw, PARK_SPIN_FOR_LOCK);
    while (!locked && park_spin_again(&spin)) {
        if (!looks_free(writer))
            continue;
        locked = take_if_free(writer);
        if (!locked)
            park_spin_lost_race(&spin);
    }
    return park_spin_end(&spin, locked);
}

/* Under the bucket lock. If so, a wake is on its way to the writers' queue, and many threads are
 * ahead of a newcomer. */
static bool is_crowded(const park_rwmutex *rw, struct park_bucket *bucket)
{
    const struct park_waiter *first = park_queue_first(bucket, rw, PARK_QUEUE_WRITERS);
    return (PARK_LOAD(&letting_crowd_in, PARK_RELAXED) == rw ||
            (first && park_spin_is_long_queue(first->length))) &&
           park_rwmutex_lacks_has_parked(rw);
}

static bool is_biased_for_crowd(const park_rwmutex *rw)
{
    if (!(PARK_LOAD(&rw->state, PARK_RELAXED) & BIASED))
        return false;
    struct park_bucket *bucket = park_bucket_lock(rw);
    bool crowded = is_crowded(rw, bucket);
    park_bucket_unlock(bucket);
    return crowded;
}

static bool enqueue_if_held(park_rwmutex *rw, struct park_waiter *waiter)
{
    struct park_bucket *bucket = park_bucket_lock(rw);
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    if (state != 0 && park_waiter_is_ordinary(waiter) && is_crowded(rw, bucket)) {
        park_waiter_rely(waiter, park_queue_push(bucket, waiter));
        park_bucket_unlock(bucket);
        return true;
    }
    do {
        if (state == 0 || (state & BIASED)) {
            park_bucket_unlock(bucket);
            return false;
        }
    } while (!PARK_CAS(&rw->state, &state, state | HAS_PARKED, PARK_RELAXED));
    bool next_in_line = park_queue_push(bucket, waiter) == waiter;
    park_bucket_unlock(bucket);

    /* Only now have new readers stopped coming, so the last one may be about to leave. */
    if (next_in_line && (state & READERS))
        park_waiter_spin(waiter, PARK_SPIN_FOR_SIGNAL);
    return true;
}

static park_status wait_to_write(struct writer *writer, struct park_call *call)
{
    struct park_waiter *waiter = &writer->waiter;
    bool due = park_call_is_due(call);
    bool competes = due || !is_biased_for_crowd(writer->rw);
    if (competes && looks_free(writer) && take_if_free(writer))
        return PARK_OK;
    if (due) {
        park_offer_reclaim(writer->rw);
        return PARK_TIMEOUT;
    }
    for (; !competes || !spin_to_write(writer); competes = true) {
        waiter->priority = park_backend_priority();
        bool queued = enqueue_if_held(writer->rw, waiter);
        park_status status = queued ? park_waiter_sleep(waiter, call) : PARK_OK;
        if (park_waiter_was_handed(waiter) || (looks_free(writer) && take_if_free(writer)))
            break;
        if (status != PARK_OK)
            return status;
        if (queued)
            park_turn_begin(&waiter->turn);
    }
    return PARK_OK;
}

park_status park_rwmutex_lock_slow(park_rwmutex *rw, park_deadline deadline, park_flags flags)
{
    PARK_OBSERVE_WAIT(rw, PARK_WAIT_WRITE, deadline.ns != PARK_NEVER);
    struct park_call call = park_call_begin("park_rwmutex_lock_timed", rw, deadline, flags);
    struct writer writer;
    writer.rw = rw;
    writer.revoking = false;
    park_waiter_init(&writer.waiter, rw, &write_protocol);
    park_slots_end_streak();
    park_status status = wait_to_write(&writer, &call);
    if (writer.revoking)
        park_slots_end_revoking(rw);
    return park_call_end(&call, status);
}

void park_rwmutex_after_fork(void)
{
    letting_crowd_in = NULL;
    park_slots_after_fork();
}
