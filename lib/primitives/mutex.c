/* The slow paths of park_mutex. Its header lists the states, and who looks after the queue in each.
 *
 * The duty. An unlock wakes one thread and clears HAS_PARKED, so that later unlocks stay inline. If
 * others remain (waiter.more), the woken thread answers for them: it sets HAS_PARKED as it locks,
 * or parks again, or wakes the next one as it gives up.
 *
 * The watcher. A cheap unlock loads the byte and then stores it, and so erases a HAS_PARKED that is
 * set in between. Nothing bounds when that store becomes visible. So one queued thread looks at the
 * byte again, just after parking and then on timers that grow, until an unlock visits the queue.
 *
 * The nap. Running threads can keep the lock so busy that one more only slows them down. A thread
 * that has seen this parks without HAS_PARKED, as a watcher whose short timer stands in for the
 * bit. Any thread that parks without having seen it ends the nap.
 *
 * An asynchronous waiter has the duty and watches like a thread, with its owner's timer. It never
 * spins for the lock, so it never learns that the lock is hot, and never naps. */
#include "mutex.h"

#include "async.h"
#include "policy/turn.h"

enum {
    LOCKED = PARK_MUTEX_LOCKED,
    HAS_PARKED = PARK_MUTEX_HAS_PARKED,
    WATCH_GROWTH = 8,
    FUTILE_WAKES = 2 /* this many in a row show a hot lock */
};

#define NAP_NS INT64_C(200000)

/* Later than the kernel's next tick, so that arming it does not reprogram the hardware. */
#define FIRST_WATCH_NS INT64_C(4000000)

#if PARK_CHEAP_UNLOCK && defined(PARK_SPLIT_DECREMENT)
const bool park_cheap_unlock = true;
#else
const bool park_cheap_unlock = false;
#endif

enum role {
    OWNER,   /* it found the mutex free instead */
    SLEEPER, /* another thread will see to its wake */
    WATCHER,
    NAPPER
};

/* Takes the mutex if it is free. */
static bool lock_with_duty(park_mutex *mutex, const struct park_waiter *waiter)
{
    uint8_t unlocked = 0;
    return PARK_CAS(&mutex->state, &unlocked, waiter->more ? LOCKED | HAS_PARKED : LOCKED,
                    PARK_ACQUIRE);
}

static enum park_spin_result spin_to_lock(park_mutex *mutex, const struct park_waiter *waiter,
                                          int64_t deadline)
{
    struct park_spin spin;
    bool locked = false;
    enum park_spin_kind kind = waiter->overtaken ? PARK_SPIN_FOR_LOCK : PARK_SPIN_FOR_MUTEX;
    park_spin_begin(&spin, mutex, kind, deadline);
    while (!locked && park_spin_again(&spin)) {
        if (PARK_LOAD(&mutex->state, PARK_RELAXED) != 0)
            continue;
        locked = lock_with_duty(mutex, waiter);
        if (!locked)
            park_spin_lost_race(&spin);
    }
    return park_spin_end(&spin, locked);
}

/* Under the bucket lock. Returns false if it took the mutex instead. */
static bool set_has_parked(park_mutex *mutex, const struct park_waiter *waiter, bool *was_set)
{
    do {
        uint8_t state = LOCKED;
        *was_set = !PARK_CAS(&mutex->state, &state, LOCKED | HAS_PARKED, PARK_RELAXED);
        if (state != 0)
            return true;
    } while (!lock_with_duty(mutex, waiter));
    return false;
}

static enum role enqueue_napping(struct park_bucket *bucket, struct park_waiter *waiter,
                                 int64_t now)
{
    struct park_waiter *first = park_turn_push(bucket, waiter, now);
    if (first->watcher && first->watcher->napping)
        return SLEEPER;
    first->watcher = waiter;
    waiter->napping = true;
    return NAPPER;
}

static enum role enqueue_marking(park_mutex *mutex, struct park_bucket *bucket,
                                 struct park_waiter *waiter, int64_t now)
{
    bool was_set;
    if (!set_has_parked(mutex, waiter, &was_set))
        return OWNER;
    struct park_waiter *first = park_turn_push(bucket, waiter, now);
    if (was_set && first->watcher && !first->watcher->napping)
        return SLEEPER;
    /* A bit that was set needs a watcher too, if its setter has given up and left. */
    first->watcher = park_cheap_unlock ? waiter : NULL;
    return park_cheap_unlock ? WATCHER : SLEEPER;
}

static enum role enqueue(park_mutex *mutex, struct park_waiter *waiter, bool hot)
{
    int64_t now = park_backend_now();
    bool hungry = waiter->overtaken && park_turn_is_up(waiter, now);
    waiter->napping = false;
    struct park_bucket *bucket = park_bucket_lock(mutex);
    enum role role = hot && !hungry ? enqueue_napping(bucket, waiter, now)
                                    : enqueue_marking(mutex, bucket, waiter, now);
    park_bucket_unlock(bucket);
    if (role != OWNER && hungry)
        park_waiter_spin(waiter, PARK_SPIN_FOR_LOCK, PARK_SPIN_NO_YIELD);
    return role;
}

/* Gives the first waiter, if any, the duty, and unlocks the bucket. */
static void wake_first(struct park_bucket *bucket, const park_mutex *mutex)
{
    struct park_waiter *first = park_queue_first(bucket, mutex, PARK_QUEUE_MUTEX);
    if (first) {
        first->watcher = NULL;
        park_turn_take(bucket, first, false, park_backend_now());
    }
    park_bucket_unlock(bucket);
    park_waiter_wake(first);
}

static bool is_watcher(struct park_bucket *bucket, const struct park_waiter *waiter)
{
    return park_queue_first(bucket, waiter->address, PARK_QUEUE_MUTEX)->watcher == waiter;
}

static bool has_parked(const park_mutex *mutex)
{
    return (PARK_LOAD(&mutex->state, PARK_RELAXED) & HAS_PARKED) != 0;
}

/* What a queued thread does when its timer is due. It unlocks the bucket, and returns whether the
 * thread must go on watching. The first waiter may be the thread itself. */
static bool look_after_queue(park_mutex *mutex, struct park_bucket *bucket,
                             struct park_waiter *waiter)
{
    bool watching = is_watcher(bucket, waiter);
    if (!watching || (!waiter->napping && has_parked(mutex))) {
        park_bucket_unlock(bucket);
        return watching;
    }
    if (!waiter->napping)
        bucket->stats[PARK_STAT_RESCUES]++;
    park_bell_reset(&waiter->bell); /* so that waking itself takes no system call */
    wake_first(bucket, mutex);
    return false;
}

/* Unlocks the bucket. A HAS_PARKED that stays behind costs the next unlock one visit to the lot. */
static void leave_queue(park_mutex *mutex, struct park_bucket *bucket, struct park_waiter *waiter)
{
    bool watching = is_watcher(bucket, waiter);
    park_queue_remove(bucket, waiter);
    waiter->more = false;
    if (watching)
        wake_first(bucket, mutex);
    else
        park_bucket_unlock(bucket);
}

/* An erasing store is in practice visible within a microsecond, so this finds almost all. */
static bool erased_at_once(const park_mutex *mutex, const struct park_waiter *waiter)
{
    struct park_spin spin;
    bool erased = false;
    park_spin_begin(&spin, mutex, PARK_SPIN_FOR_STORE, PARK_NEVER);
    while (!erased && park_spin_again(&spin) && !park_bell_has_rung(&waiter->bell))
        erased = !has_parked(mutex);
    park_spin_end(&spin, erased);
    return erased;
}

/* Returns PARK_OK if and only if a waker took the waiter off the queue. */
static park_status sleep_in_queue(park_mutex *mutex, struct park_waiter *waiter,
                                  struct park_call *call, enum role role)
{
    bool watching = role != SLEEPER;
    int64_t span = role == NAPPER ? NAP_NS : FIRST_WATCH_NS;
    bool look_now = role == WATCHER && erased_at_once(mutex, waiter);
    for (;; look_now = false) {
        int64_t timer = watching ? park_deadline_in(look_now ? 0 : span).ns : PARK_NEVER;
        park_status status = park_waiter_doze(waiter, call, timer);
        struct park_bucket *bucket = status == PARK_OK ? NULL : park_waiter_reclaim(waiter);
        if (!bucket)
            return PARK_OK;
        if (status == PARK_INTR || park_call_is_due(call)) {
            leave_queue(mutex, bucket, waiter);
            return status;
        }
        watching = look_after_queue(mutex, bucket, waiter);
        if (!look_now && span < PARK_NEVER / WATCH_GROWTH)
            span *= WATCH_GROWTH;
    }
}

park_status park_mutex_contend(park_mutex *mutex, struct park_call *call)
{
    PARK_OBSERVE_WAIT(mutex, PARK_WAIT_MUTEX, call->deadline != PARK_NEVER);
    struct park_waiter waiter;
    park_waiter_init(&waiter, mutex, PARK_QUEUE_MUTEX);
    for (unsigned wakes = 0; !park_call_is_due(call); wakes++) {
        enum park_spin_result spun = spin_to_lock(mutex, &waiter, park_call_spin_deadline(call));
        if (spun == PARK_SPIN_WON)
            return PARK_OK;
        bool hot = spun == PARK_SPIN_OUTRUN || (spun != PARK_SPIN_REFUSED && wakes >= FUTILE_WAKES);
        waiter.hopeless = spun == PARK_SPIN_HOPELESS;
        enum role role = enqueue(mutex, &waiter, hot);
        if (role == OWNER)
            return PARK_OK;
        if (sleep_in_queue(mutex, &waiter, call, role) == PARK_INTR)
            return PARK_INTR;
        park_spin_note_sleep();
        /* A nap may have hidden that the mutex is free, so a thread that timed out tries too. */
        if (waiter.handed || lock_with_duty(mutex, &waiter))
            return PARK_OK;
        waiter.overtaken = true;
        call->prompt = true;
    }
    if (waiter.more)
        wake_first(park_bucket_lock(mutex), mutex);
    return PARK_TIMEOUT;
}

park_status park_mutex_lock_slow(park_mutex *mutex, park_deadline deadline, park_flags flags)
{
    struct park_call call = park_call_begin("park_mutex_lock_timed", mutex, deadline, flags);
    return park_call_end(&call, park_mutex_contend(mutex, &call));
}

/* Under the bucket lock. Returns false if the mutex was not locked. */
static bool replace_locked(park_mutex *mutex, uint8_t next)
{
    uint8_t state = PARK_LOAD(&mutex->state, PARK_RELAXED);
    /* Not a plain store: of two racing calls to try_unlock, one must fail. */
    while (state & LOCKED) {
        if (PARK_CAS(&mutex->state, &state, next, PARK_RELEASE))
            return true;
    }
    return false;
}

bool park_mutex_unlock_slow(park_mutex *mutex, bool fair)
{
    int64_t now = park_backend_now();
    struct park_bucket *bucket = park_bucket_lock(mutex);
    struct park_waiter *first = park_queue_first(bucket, mutex, PARK_QUEUE_MUTEX);
    bool handed =
        first && (fair || park_turn_is_up(first, now) || park_turn_is_spare(bucket, first, now));
    uint8_t next = 0;
    if (handed)
        next = first->length > 1 ? LOCKED | HAS_PARKED : LOCKED;

    bool was_locked = replace_locked(mutex, next);
    bool napping = first && first->watcher && first->watcher->napping;
    if (!was_locked || !first || (napping && !handed)) {
        park_bucket_unlock(bucket);
        return was_locked;
    }
    if (!napping)
        first->watcher = NULL;
    park_turn_take(bucket, first, handed, now);
    park_bucket_unlock(bucket);
    park_waiter_wake(first);
    return true;
}

static bool async_take(void *mutex, const struct park_waiter *waiter, uint64_t *bits)
{
    (void)bits;
    return waiter ? lock_with_duty(mutex, waiter) : park_mutex_lock_fast(mutex);
}

static void watch_later(struct park_async_waiter *wait)
{
    wait->timer = park_deadline_in(wait->span).ns;
    if (wait->span < PARK_NEVER / WATCH_GROWTH)
        wait->span *= WATCH_GROWTH;
}

static bool async_enqueue(struct park_async_waiter *wait)
{
    park_mutex *mutex = wait->object;
    int64_t now = park_backend_now();
    struct park_bucket *bucket = park_bucket_lock(mutex);
    enum role role = enqueue_marking(mutex, bucket, &wait->waiter, now);
    park_bucket_unlock(bucket);
    if (role == OWNER) {
        wait->waiter.handed = true;
        return false;
    }
    wait->span = FIRST_WATCH_NS;
    if (role == WATCHER && erased_at_once(mutex, &wait->waiter))
        wait->timer = now;
    else if (role == WATCHER)
        watch_later(wait);
    return true;
}

static void async_tend(struct park_async_waiter *wait, struct park_bucket *bucket)
{
    if (look_after_queue(wait->object, bucket, &wait->waiter))
        watch_later(wait);
}

static void async_leave(struct park_async_waiter *wait, struct park_bucket *bucket)
{
    leave_queue(wait->object, bucket, &wait->waiter);
}

static void async_pass_on(struct park_async_waiter *wait)
{
    park_mutex *mutex = wait->object;
    if (wait->waiter.handed)
        park_mutex_release(mutex);
    else if (wait->waiter.more)
        wake_first(park_bucket_lock(mutex), mutex);
}

const struct park_async_steps park_mutex_steps = {
    .queue = PARK_QUEUE_MUTEX,
    .take = async_take,
    .enqueue = async_enqueue,
    .tend = async_tend,
    .leave = async_leave,
    .pass_on = async_pass_on,
};
