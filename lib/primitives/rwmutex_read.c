#include "rwmutex.h"

#include "policy/turn.h"

/* Half the count's range. The rest is room for readers that are moved or handed in. */
#define MAX_READERS (BIASED / 2)

enum attempt {
    ENTERED,
    RACED,  /* the word changed */
    BLOCKED /* by a writer, or by one that is parked */
};

/* Not while a writer is after the lock, or readers could keep it revoking for ever. */
static bool should_bias(const park_rwmutex *rw)
{
    return park_spin_should_bias() && PARK_LOAD(&park_bucket_of(rw)->revokers, PARK_RELAXED) == 0;
}

static enum attempt try_to_read(park_rwmutex *rw)
{
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    if ((state & BIASED) && park_slot_enter(rw))
        return ENTERED;
    if (state & (WRITE_LOCKED | HAS_PARKED)) {
        park_spin_note_writer();
        return BLOCKED;
    }
    if ((state & READERS) >= MAX_READERS)
        park_misuse("park_rwmutex_rlock", "the count of readers would overflow", rw);
    uintptr_t bias = should_bias(rw) ? BIASED : 0;
    return PARK_CAS(&rw->state, &state, (state + READER) | bias, PARK_ACQUIRE) ? ENTERED : RACED;
}

bool park_rwmutex_tryrlock_slow(park_rwmutex *rw)
{
    enum attempt attempt;
    do {
        attempt = try_to_read(rw);
    } while (attempt == RACED);
    return attempt == ENTERED;
}

static bool spin_to_read(park_rwmutex *rw, enum attempt attempt, int64_t deadline)
{
    struct park_spin spin;
    park_spin_begin(&spin, rw, PARK_SPIN_FOR_LOCK, deadline);
    while (attempt != ENTERED) {
        if (attempt == RACED)
            park_spin_lost_race(&spin);
        if (!park_spin_again(&spin))
            break;
        attempt = try_to_read(rw);
    }
    park_spin_end(&spin, attempt == ENTERED);
    return attempt == ENTERED;
}

static park_status sleep_while_blocked(park_rwmutex *rw, struct park_waiter *waiter,
                                       struct park_call *call)
{
    int64_t now = park_backend_now();
    struct park_bucket *bucket = park_bucket_lock(rw);
    uintptr_t state = WRITE_LOCKED;
    if (!PARK_CAS(&rw->state, &state, WRITE_LOCKED | HAS_PARKED, PARK_RELAXED) &&
        !(state & HAS_PARKED)) {
        park_bucket_unlock(bucket);
        return PARK_OK;
    }
    /* Readers are handed the lock all at once, which is costly, so their turn begins only
     * after a futile wake, or when a writer is handed the lock ahead of them. */
    if (waiter->overtaken)
        park_turn_begin(waiter, now);
    park_queue_push(bucket, waiter);
    park_bucket_unlock(bucket);
    call->prompt = true;
    park_status status = park_waiter_sleep(waiter, call, NULL, NULL);
    waiter->overtaken = true;
    return status;
}

/* Out of line, so that a biased read does not pay for this frame. */
__attribute__((noinline)) static park_status contend(park_rwmutex *rw, enum attempt attempt,
                                                     park_deadline deadline, park_flags flags)
{
    PARK_OBSERVE_WAIT(rw, PARK_WAIT_READ, deadline.ns != PARK_NEVER);
    struct park_call call = park_call_begin("park_rwmutex_rlock_timed", rw, deadline, flags);
    struct park_waiter waiter;
    park_waiter_init(&waiter, rw, PARK_QUEUE_READERS);
    park_status status = PARK_OK;
    bool entered =
        spin_to_read(rw, attempt, park_call_spin_deadline(&call)) || park_rwmutex_tryrlock_slow(rw);
    while (!entered && status == PARK_OK) {
        status = park_call_is_due(&call) ? PARK_TIMEOUT : sleep_while_blocked(rw, &waiter, &call);
        entered = waiter.handed || park_rwmutex_tryrlock_slow(rw) ||
                  (status == PARK_OK && spin_to_read(rw, BLOCKED, park_call_spin_deadline(&call)));
    }
    return park_call_end(&call, entered ? PARK_OK : status);
}

park_status park_rwmutex_rlock_slow(park_rwmutex *rw, park_deadline deadline, park_flags flags)
{
    enum attempt attempt = try_to_read(rw);
    return attempt == ENTERED ? PARK_OK : contend(rw, attempt, deadline, flags);
}

/* The last reader makes the first writer the owner. Returns false if it is no longer the last, or
 * the writers have given up. */
static bool hand_to_writer(park_rwmutex *rw)
{
    struct park_bucket *bucket = park_bucket_lock(rw);
    struct park_waiter *writer = park_queue_first(bucket, rw, PARK_QUEUE_WRITERS);
    uintptr_t next = 0; /* no writer: the bit comes from before a fork */
    if (writer && (writer->length > 1 || park_queue_first(bucket, rw, PARK_QUEUE_READERS)))
        next = WRITE_LOCKED | HAS_PARKED;
    else if (writer)
        next = WRITE_LOCKED;

    uintptr_t last = READER | HAS_PARKED;
    /* Acquire: the writer comes after the other readers too, and hears of them through us. */
    bool left = PARK_CAS(&rw->state, &last, next, PARK_ACQ_REL);
    if (left && !writer) {
        park_queue_release(bucket, rw, PARK_QUEUE_READERS);
        return true;
    }
    if (left)
        park_turn_take(bucket, writer, true, park_backend_now());
    park_bucket_unlock(bucket);
    if (left)
        park_waiter_wake(writer);
    return left;
}

void park_rwmutex_leave_count(park_rwmutex *rw)
{
    for (;;) {
        uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
        if (!(state & READERS))
            park_misuse("park_rwmutex_runlock", "no read lock is held", rw);
        if (state == (READER | HAS_PARKED)
                ? hand_to_writer(rw)
                : PARK_CAS(&rw->state, &state, state - READER, PARK_RELEASE))
            return;
    }
}

void park_rwmutex_runlock_slow(park_rwmutex *rw)
{
    if (PARK_TLS(park_this_thread)->slot_read != rw || !park_slot_leave())
        park_rwmutex_leave_count(rw);
}
