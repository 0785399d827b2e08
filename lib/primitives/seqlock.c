#include "kinds.h"

#include <park/detail/runtime.h>
#include <park/seqlock.h>

#define COUNT_MASK (~(PARK_SEQLOCK_STEP - 1U))

static const struct park_protocol seqlock_protocol = {
    .kind = PARK_QUEUE_SEQLOCK,
    .wakes = PARK_WAKES_TOGETHER,
};

static void sleep_while_writing(park_seqlock *lock)
{
    struct park_call call = {.deadline = PARK_NEVER};
    struct park_waiter waiter;
    park_waiter_init(&waiter, lock, &seqlock_protocol);
    struct park_bucket *bucket = park_bucket_lock(lock);
    uint32_t state = PARK_LOAD(&lock->state, PARK_RELAXED);
    do {
        if (!(state & PARK_SEQLOCK_WRITING)) {
            park_bucket_unlock(bucket);
            return;
        }
    } while (!PARK_CAS(&lock->state, &state, state | PARK_SEQLOCK_HAS_PARKED, PARK_RELAXED));
    park_queue_push(bucket, &waiter);
    park_bucket_unlock(bucket);
    park_waiter_sleep(&waiter, &call);
}

uint32_t park_seqlock_wait_slow(park_seqlock *lock)
{
    PARK_OBSERVE_WAIT(lock, PARK_WAIT_SEQLOCK, false);
    for (;;) {
        struct park_spin spin;
        uint32_t state;
        park_spin_begin(&spin, lock, PARK_SPIN_FOR_LOCK);
        do {
            state = PARK_LOAD(&lock->state, PARK_ACQUIRE);
        } while ((state & PARK_SEQLOCK_WRITING) && park_spin_again(&spin));
        if (park_spin_end(&spin, !(state & PARK_SEQLOCK_WRITING)))
            return state;
        sleep_while_writing(lock);
    }
}

void park_seqlock_end_write_slow(park_seqlock *lock, uint32_t step)
{
    PARK_OBSERVE_WAKE(lock, PARK_WAIT_SEQLOCK);
    struct park_bucket *bucket = park_bucket_lock(lock);
    uint32_t state = PARK_LOAD(&lock->state, PARK_RELAXED);
    if (!(state & PARK_SEQLOCK_WRITING))
        park_misuse(step ? "park_seqlock_unlock_write" : "park_seqlock_abandon_write",
                    "no write is in progress", lock);
    PARK_STORE(&lock->state, (state & COUNT_MASK) + step, PARK_RELEASE);
    park_queue_release(bucket, lock, PARK_QUEUE_SEQLOCK);
}

bool park_seqlock_after_fork(park_seqlock *lock)
{
    uint32_t state = PARK_LOAD(&lock->state, PARK_RELAXED);
    if (!(state & PARK_SEQLOCK_WRITING))
        return false;
    PARK_STORE(&lock->state, (state & COUNT_MASK) + PARK_SEQLOCK_STEP, PARK_RELAXED);
    return true;
}
