#include "reader.h"

#include "policy/turn.h"

#define ASIDE_NS INT64_C(200000)

/* A reader that loses a race backs off, and leaves the word's cache line to the winner. */
static bool spin_for_read(pthread_rwlock_t *rwlock, const struct park_call *call)
{
    struct park_spin spin;
    enum outcome outcome = KEPT_OUT;
    park_spin_begin(&spin, rwlock, PARK_SPIN_FOR_LOCK, park_call_spin_deadline(call));
    /* With no obstacle, a lost race is what brought it here. */
    if (!(PARK_LOAD(&preload_rwlock_word(rwlock)->state, PARK_RELAXED) & obstacles(rwlock)))
        park_spin_lost_race(&spin);
    while (outcome != GOT_IN && park_spin_again(&spin)) {
        outcome = try_read_once(rwlock);
        if (outcome == LOST_RACE)
            park_spin_lost_race(&spin);
    }
    park_spin_end(&spin, outcome == GOT_IN);
    return outcome == GOT_IN;
}

/* Returns false if the obstacle has gone. */
static bool queue_reader(pthread_rwlock_t *rwlock, struct park_waiter *waiter)
{
    park_rwmutex *word = preload_rwlock_word(rwlock);
    if (waiter->overtaken)
        park_turn_begin(waiter, park_backend_now());
    struct park_bucket *bucket = park_bucket_lock(word);
    uintptr_t state = WRITE_LOCKED;
    PARK_CAS(&word->state, &state, WRITE_LOCKED | HAS_PARKED, PARK_RELAXED);
    bool blocked = (state & obstacles(rwlock)) != 0;
    if (blocked)
        park_queue_push(bucket, waiter);
    park_bucket_unlock(bucket);
    return blocked;
}

/* Threads that do little but lock can be slower together than one alone, even as readers. So they
 * take part in the mutex's trials of standing aside. A spin of no length asks for the verdict. */
bool preload_stood_aside(const pthread_rwlock_t *rwlock, const struct preload_wait *wait)
{
    if (wait->deadline.ns != PARK_NEVER)
        return false;
    struct park_spin spin;
    park_spin_begin(&spin, rwlock, PARK_SPIN_FOR_MUTEX, 0);
    if (park_spin_end(&spin, false) != PARK_SPIN_OUTRUN)
        return false;

    /* Nobody wakes this queue. It counts its threads, so that a crowd takes longer naps. */
    struct park_waiter waiter;
    park_waiter_init(&waiter, rwlock, PARK_QUEUE_PUBLIC);
    struct park_bucket *bucket = park_bucket_lock(rwlock);
    int64_t nap = (int64_t)park_queue_push(bucket, &waiter)->length * ASIDE_NS;
    park_bucket_unlock(bucket);
    nap = nap < PARK_TURN_NS ? nap : PARK_TURN_NS;
    park_waiter_sleep(&waiter, &(struct park_call){.deadline = park_deadline_in(nap).ns}, NULL,
                      NULL);
    park_spin_note_sleep();
    return true;
}

bool preload_wait_to_read(void *rwlock, const struct preload_wait *wait)
{
    if (preload_stood_aside(rwlock, wait) && try_read(rwlock))
        return true;
    struct park_call call = {.deadline = wait->deadline.ns, .interruptible = wait->flags != 0};
    struct park_waiter waiter;
    park_waiter_init(&waiter, rwlock, PARK_QUEUE_READERS);
    while (!spin_for_read(rwlock, &call)) {
        park_status status = PARK_OK;
        if (queue_reader(rwlock, &waiter)) {
            status = park_waiter_sleep(&waiter, &call, NULL, NULL);
            waiter.overtaken = true;
            call.prompt = true;
        }
        if (waiter.handed)
            PARK_OBSERVE_HOLD(rwlock, PARK_WAIT_READ);
        if (waiter.handed || try_read(rwlock))
            break;
        if (status != PARK_OK)
            return false;
    }
    return true;
}
