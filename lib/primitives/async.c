/* The part of an asynchronous wait that all sources share. */
#include "tsan.h"

#include "async.h"

#include "lot/offer.h"
#include "runtime.h"

/* It lies inside a park_async. A waker reads the first two fields, and the rest is its owner's
 * alone. */
struct park_async_waiter {
    struct park_waiter waiter;
    park_async_waker waker;
    const struct park_source_steps *steps;
    int64_t timer; /* when its backstop is due, while parked */
    unsigned fork_generation;
    bool parked; /* it has been queued, and has not yet seen that it is unparked */
};

/* The first byte of a park_async is not 0 while the wait is pending. The waiter follows at the next
 * cache line, so its place depends on the address, and a wait that has ended may have moved. */
_Static_assert(PARK_CACHE_LINE + sizeof(struct park_async_waiter) <= sizeof(park_async),
               "a waiter fits at any alignment");

static unsigned char *pending_in(park_async *storage)
{
    return (unsigned char *)storage;
}

static struct park_async_waiter *waiter_in(park_async *storage)
{
    unsigned char *room = pending_in(storage) + 1;
    return (void *)(room + (0 - (uintptr_t)room) % PARK_CACHE_LINE);
}

const struct park_source_steps *park_source_steps_for(const char *function, park_source source)
{
    if (!source.object)
        park_misuse(function, "the source has no object", NULL);
    switch (source.kind) {
    case PARK_SOURCE_EVENT:
        return &park_event_steps;
    case PARK_SOURCE_SEM:
        return &park_sem_steps;
    case PARK_SOURCE_NOTIFICATION:
        return &park_notification_steps;
    case PARK_SOURCE_MUTEX:
        return &park_mutex_steps;
    case PARK_SOURCE_GROUP:
        return &park_group_steps;
    }
    park_misuse(function, "unknown kind of source", source.object);
}

void park_source_woken(const struct park_source_steps *steps, struct park_waiter *waiter)
{
    if (steps->dequeued)
        steps->dequeued(waiter->address);
    park_offer_claim(waiter);
}

/* Whatever the object says: a mutex's waiter may have been woken to watch a HAS_PARKED that is
 * about to be erased. */
static void wake_successor(const struct park_waiter *waiter)
{
    struct park_bucket *bucket = park_bucket_lock(waiter->address);
    struct park_waiter *first = park_queue_first(bucket, waiter->address, waiter->kind);
    if (first)
        park_waiter_take(bucket, first);
    park_waiter_wake(bucket, first);
}

void park_source_give_up(const struct park_source_steps *steps, struct park_waiter *waiter,
                         bool parked)
{
    if (parked)
        park_waiter_leave(waiter);
    if (parked && steps->dequeued)
        steps->dequeued(waiter->address);
    if (waiter->grant == PARK_GRANT_OFFER)
        park_offer_decline(waiter);
    else if (park_waiter_was_handed(waiter) && steps->give_back)
        steps->give_back(waiter->address);
    else if (waiter->more)
        wake_successor(waiter);
}

/* A mutex too is only acquired. Its holder is a task and not the thread, whose other locks it has
 * no order with. */
static bool succeed(const void *object, uint64_t taken, uint64_t *bits)
{
    (void)object;
    PARK_ANNOTATE(acquire, object);
    if (bits)
        *bits = taken;
    return true;
}

bool park_async_try(park_source source, uint64_t *bits)
{
    uint64_t taken = 0;
    if (park_source_steps_for(__func__, source)->take(source.object, NULL, &taken))
        return succeed(source.object, taken, bits);
    park_offer_reclaim(source.object);
    return false;
}

void park_async_begin(park_async *wait, park_source source, park_async_waker waker)
{
    struct park_async_waiter *self = waiter_in(wait);
    if (!waker.wake)
        park_misuse(__func__, "the waker has no function", wait);
    self->steps = park_source_steps_for(__func__, source);
    park_waiter_init(&self->waiter, source.object, self->steps->protocol);
    self->waiter.async = true;
    self->waiter.turn.patient = true; /* a task is slow whenever its loop is busy */
    self->waiter.arg = &self->waker;
    self->waker = waker;
    self->parked = false;
    *pending_in(wait) = true;
}

/* The child's lot is empty, and a thread that was about to unpark the waiter is gone. Only what the
 * waiter was given remains. */
static void notice_fork(struct park_async_waiter *self)
{
    if (self->parked && self->fork_generation != park_fork_generation) {
        self->parked = false;
        self->waiter.more = false;
        park_offer_claim(&self->waiter);
    }
}

static void set_timer(struct park_async_waiter *self)
{
    int64_t backstop = self->waiter.backstop;
    self->timer = backstop == PARK_NEVER ? PARK_NEVER : park_deadline_in(backstop).ns;
}

/* If the clock has not moved on, this poll may still be the timer's. */
static void check_if_due(struct park_async_waiter *self)
{
    if (self->timer == PARK_NEVER)
        return;
    int64_t left = self->timer - park_backend_now();
    if (left <= 0 || left >= self->waiter.backstop) {
        park_waiter_check(&self->waiter, left <= 0);
        set_timer(self);
    }
}

static bool advance(struct park_async_waiter *self, uint64_t *taken)
{
    struct park_waiter *waiter = &self->waiter;
    bool woken = self->parked;
    if (woken && !park_parker_is_unparked(&waiter->parker)) {
        check_if_due(self);
        return false;
    }
    self->parked = false;
    if (woken)
        park_source_woken(self->steps, waiter);
    while (!park_waiter_was_handed(waiter) && !self->steps->take(waiter->address, waiter, taken)) {
        if (woken)
            park_turn_begin(&waiter->turn);
        self->fork_generation = park_fork_generation;
        self->parked = self->steps->enqueue(waiter);
        if (self->parked) {
            set_timer(self);
            return false;
        }
    }
    return true;
}

bool park_async_poll(park_async *wait, uint64_t *bits, park_deadline *timer)
{
    struct park_async_waiter *self = waiter_in(wait);
    uint64_t taken = 0;
    if (!*pending_in(wait))
        park_misuse(__func__, "the wait has ended, or has not begun", wait);
    notice_fork(self);
    if (advance(self, &taken)) {
        *pending_in(wait) = false;
        *timer = PARK_FOREVER;
        return succeed(self->waiter.address, taken, bits);
    }
    timer->ns = self->timer;
    return false;
}

void park_async_cancel(park_async *wait)
{
    struct park_async_waiter *self = waiter_in(wait);
    if (!*pending_in(wait))
        return;
    notice_fork(self);
    park_source_give_up(self->steps, &self->waiter, self->parked);
    *pending_in(wait) = false;
}
