#include "rwmutex.h"

#include "policy/turn.h"

struct writer {
    struct park_waiter waiter;
    park_rwmutex *rw;
    bool revoker; /* it is counted in its bucket */
};

static void revoke_bias(park_rwmutex *rw)
{
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    do {
        if (!(state & BIASED))
            return;
    } while (!PARK_CAS(&rw->state, &state, state - BIASED + READER, PARK_SEQ_CST));
    park_slots_move_readers(rw);
    park_rwmutex_leave_count(rw);
}

bool park_rwmutex_trylock_slow(park_rwmutex *rw)
{
    park_spin_note_writer();
    revoke_bias(rw);
    return PARK_LOAD(&rw->state, PARK_RELAXED) == 0 && park_rwmutex_lock_fast(rw);
}

static bool looks_free(struct writer *writer)
{
    park_rwmutex *rw = writer->rw;
    if (PARK_LOAD(&rw->state, PARK_RELAXED) & BIASED) {
        if (!writer->revoker)
            PARK_FETCH_ADD(&park_bucket_of(rw)->revokers, 1, PARK_RELAXED);
        writer->revoker = true;
        revoke_bias(rw);
    }
    return PARK_LOAD(&rw->state, PARK_RELAXED) == 0;
}

static bool lock_with_duty(struct writer *writer)
{
    uintptr_t unlocked = 0;
    return PARK_CAS(&writer->rw->state, &unlocked,
                    writer->waiter.more ? WRITE_LOCKED | HAS_PARKED : WRITE_LOCKED, PARK_ACQUIRE);
}

static bool spin_to_write(struct writer *writer, int64_t deadline)
{
    struct park_spin spin;
    bool locked = looks_free(writer) && lock_with_duty(writer);
    if (locked)
        return true;
    park_spin_begin(&spin, writer->rw, PARK_SPIN_FOR_LOCK, deadline);
    while (!locked && park_spin_again(&spin)) {
        if (!looks_free(writer))
            continue;
        locked = lock_with_duty(writer);
        if (!locked)
            park_spin_lost_race(&spin);
    }
    park_spin_end(&spin, locked);
    return locked;
}

/* Under the bucket lock, when the last queued writer gives up. A write unlock wakes the readers
 * anyway, but if readers hold the lock, nobody else would let the others in. */
static void stop_blocking_readers(void *object)
{
    park_rwmutex *rw = object;
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    do {
        if ((state & (WRITE_LOCKED | HAS_PARKED)) != HAS_PARKED)
            return;
    } while (!PARK_CAS(&rw->state, &state, state - HAS_PARKED, PARK_RELAXED));
    park_waiter_wake_all(park_queue_take_all(park_bucket_of(rw), rw, PARK_QUEUE_READERS, false));
}

static park_status sleep_while_held(park_rwmutex *rw, struct park_waiter *waiter,
                                    struct park_call *call)
{
    int64_t now = park_backend_now();
    struct park_bucket *bucket = park_bucket_lock(rw);
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    do {
        if (state == 0 || (state & BIASED)) {
            park_bucket_unlock(bucket);
            return PARK_OK;
        }
    } while (!PARK_CAS(&rw->state, &state, state | HAS_PARKED, PARK_RELAXED));
    bool next_in_line = park_turn_push(bucket, waiter, now) == waiter;
    park_bucket_unlock(bucket);
    call->prompt = true;

    /* Only now have new readers stopped coming, so the last one may be about to leave. */
    if (next_in_line && (state & READERS))
        park_waiter_spin(waiter, PARK_SPIN_FOR_LOCK, park_call_spin_deadline(call));
    park_status status = park_waiter_sleep(waiter, call, stop_blocking_readers, rw);
    waiter->overtaken = true;
    waiter->more = waiter->more && status == PARK_OK;
    return status;
}

/* For a woken writer that gives up. */
static void pass_duty(const park_rwmutex *rw)
{
    struct park_bucket *bucket = park_bucket_lock(rw);
    struct park_waiter *next = park_queue_first(bucket, rw, PARK_QUEUE_WRITERS);
    /* With HAS_PARKED, the holder will come, and queued readers count on a queued writer. */
    if (PARK_LOAD(&rw->state, PARK_RELAXED) & HAS_PARKED)
        next = NULL;
    if (next)
        park_turn_take(bucket, next, false, park_backend_now());
    park_bucket_unlock(bucket);
    park_waiter_wake(next);
}

park_status park_rwmutex_lock_slow(park_rwmutex *rw, park_deadline deadline, park_flags flags)
{
    PARK_OBSERVE_WAIT(rw, PARK_WAIT_WRITE, deadline.ns != PARK_NEVER);
    struct park_call call = park_call_begin("park_rwmutex_lock_timed", rw, deadline, flags);
    struct writer writer = {.rw = rw};
    struct park_waiter *waiter = &writer.waiter;
    park_waiter_init(waiter, rw, PARK_QUEUE_WRITERS);
    park_spin_note_writer();

    park_status status = PARK_OK;
    while (status == PARK_OK && !waiter->handed &&
           !spin_to_write(&writer, park_call_spin_deadline(&call)))
        status = park_call_is_due(&call) ? PARK_TIMEOUT : sleep_while_held(rw, waiter, &call);
    if (writer.revoker)
        PARK_FETCH_SUB(&park_bucket_of(rw)->revokers, 1, PARK_RELAXED);
    if (status != PARK_OK && waiter->more)
        pass_duty(rw);
    return park_call_end(&call, status);
}

/* Returns the bucket, locked. Nobody else changes a write-locked word while it is. */
static struct park_bucket *lock_bucket_as_writer(park_rwmutex *rw, const char *function)
{
    struct park_bucket *bucket = park_bucket_lock(rw);
    if (!(PARK_LOAD(&rw->state, PARK_RELAXED) & WRITE_LOCKED))
        park_misuse(function, "the write lock is not held", rw);
    return bucket;
}

/* Gives a read lock to every queued reader and `own` more, and unlocks the bucket. */
static void hand_to_readers(park_rwmutex *rw, struct park_bucket *bucket, size_t own)
{
    struct park_waiter *readers = park_queue_take_all(bucket, rw, PARK_QUEUE_READERS, true);
    uintptr_t count = (readers ? readers->length : 0) + own;
    uintptr_t has_parked = park_queue_first(bucket, rw, PARK_QUEUE_WRITERS) ? HAS_PARKED : 0;
    PARK_STORE(&rw->state, count * READER | has_parked, PARK_RELEASE);
    park_bucket_unlock(bucket);
    park_waiter_wake_all(readers);
}

static bool any_turn_is_up(const struct park_waiter *first, int64_t now)
{
    const struct park_waiter *waiter = first;
    while (!park_turn_is_up(waiter, now)) {
        waiter = waiter->next;
        if (waiter == first)
            return false;
    }
    return true;
}

/* Starved readers go first. The last of them hands the lock to a writer, so the two take turns. */
void park_rwmutex_unlock_slow(park_rwmutex *rw)
{
    int64_t now = park_backend_now();
    struct park_bucket *bucket = lock_bucket_as_writer(rw, "park_rwmutex_unlock");
    struct park_waiter *readers = park_queue_first(bucket, rw, PARK_QUEUE_READERS);
    if (readers && any_turn_is_up(readers, now)) {
        hand_to_readers(rw, bucket, 0);
        return;
    }

    struct park_waiter *writer = park_queue_first(bucket, rw, PARK_QUEUE_WRITERS);
    bool handed = writer && park_turn_is_up(writer, now);
    bool more_writers = writer && park_turn_take(bucket, writer, handed, now);
    uintptr_t next = 0;
    if (handed)
        next = more_writers || readers ? WRITE_LOCKED | HAS_PARKED : WRITE_LOCKED;
    /* Readers that are passed over get no futile wake, so their turn must begin here. */
    if (handed && readers)
        park_turn_begin(readers, now);
    readers = handed ? NULL : park_queue_take_all(bucket, rw, PARK_QUEUE_READERS, false);
    PARK_STORE(&rw->state, next, PARK_RELEASE);
    park_bucket_unlock(bucket);
    park_waiter_wake_all(readers);
    park_waiter_wake(writer);
}

void park_rwmutex_downgrade_slow(park_rwmutex *rw)
{
    hand_to_readers(rw, lock_bucket_as_writer(rw, "park_rwmutex_downgrade"), 1);
}
