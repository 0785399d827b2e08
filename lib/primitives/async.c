/* The part of an asynchronous wait that all sources share. */
#include "tsan.h"

#include "async.h"

#include "runtime.h"
#include "lot/waiter.h"

/* The first word of a park_async is not 0 while the wait is pending. The waiter follows at the next
 * cache line, so its place depends on the address, and a wait that has ended may have moved. */
enum {
    PENDING,
    WAITER
};

_Static_assert(sizeof(struct park_async_waiter) + PARK_CACHE_LINE - _Alignof(park_async) <=
                   sizeof(park_async) - WAITER * sizeof(uint64_t),
               "a waiter fits at any alignment that malloc gives");

static struct park_async_waiter *waiter_in(park_async *storage)
{
    char *room = (char *)&storage->opaque[WAITER];
    return (void *)(room + (0 - (uintptr_t)room) % PARK_CACHE_LINE);
}

static const struct park_async_steps *steps_for(const char *function, park_source source)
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
    }
    park_misuse(function, "unknown kind of source", source.object);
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
    return steps_for(__func__, source)->take(source.object, NULL, &taken) &&
           succeed(source.object, taken, bits);
}

void park_async_begin(park_async *wait, park_source source, park_async_waker waker)
{
    struct park_async_waiter *self = waiter_in(wait);
    if (!waker.wake)
        park_misuse(__func__, "the waker has no function", wait);
    self->steps = steps_for(__func__, source);
    park_waiter_init(&self->waiter, source.object, self->steps->queue);
    self->waiter.async = true;
    self->waker = waker;
    self->object = source.object;
    self->parked = false;
    wait->opaque[PENDING] = true;
}

/* The child's lot is empty, and a thread that was about to ring the bell is gone. Only what the
 * waiter was handed remains. */
static void notice_fork(struct park_async_waiter *self)
{
    if (self->parked && self->fork_generation != park_fork_generation) {
        self->parked = false;
        self->waiter.more = false;
    }
}

static void unpark(struct park_async_waiter *self)
{
    self->parked = false;
    if (self->steps->dequeued)
        self->steps->dequeued(self->object);
}

static void tend_if_due(struct park_async_waiter *self)
{
    if (self->timer == PARK_NEVER || park_backend_now() < self->timer)
        return;
    self->timer = PARK_NEVER;
    struct park_bucket *bucket = park_bucket_lock(self->object);
    if (self->waiter.queued)
        self->steps->tend(self, bucket);
    else
        park_bucket_unlock(bucket); /* its wake is on the way */
}

static bool advance(struct park_async_waiter *self, uint64_t *taken)
{
    struct park_waiter *waiter = &self->waiter;
    if (self->parked) {
        if (!park_bell_has_rung(&waiter->bell))
            return false;
        unpark(self);
        waiter->overtaken = true;
    }
    while (!waiter->handed && !self->steps->take(self->object, waiter, taken)) {
        self->timer = PARK_NEVER;
        self->fork_generation = park_fork_generation;
        self->parked = self->steps->enqueue(self);
        if (self->parked)
            return false;
    }
    return true;
}

bool park_async_poll(park_async *wait, uint64_t *bits, park_deadline *timer)
{
    struct park_async_waiter *self = waiter_in(wait);
    uint64_t taken = 0;
    if (!wait->opaque[PENDING])
        park_misuse(__func__, "the wait has ended, or has not begun", wait);
    notice_fork(self);
    if (advance(self, &taken)) {
        wait->opaque[PENDING] = false;
        *timer = PARK_FOREVER;
        return succeed(self->object, taken, bits);
    }
    tend_if_due(self);
    timer->ns = self->timer;
    return false;
}

void park_async_cancel(park_async *wait)
{
    struct park_async_waiter *self = waiter_in(wait);
    if (!wait->opaque[PENDING])
        return;
    notice_fork(self);
    bool woken = !self->parked && self->waiter.handed;
    if (self->parked) {
        struct park_bucket *bucket = park_waiter_reclaim(&self->waiter);
        woken = !bucket;
        if (bucket)
            self->steps->leave(self, bucket);
        unpark(self);
    }
    if (woken && self->steps->pass_on)
        self->steps->pass_on(self);
    wait->opaque[PENDING] = false;
}
