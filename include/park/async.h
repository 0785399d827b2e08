/* Waits that block no thread. A waiter of this kind stands in the same queue as threads do, and
 * takes its turn among them, but is woken through a callback.
 *
 * This is for authors of event loops and coroutine schedulers. <park/loop.h> is built on it.
 *
 *     park_async_begin(&wait, park_source_mutex(&lock), waker);
 *     while (!park_async_poll(&wait, NULL, &timer))
 *         run_other_work_until_woken_or(timer);
 *
 * Those behind a pending wait depend on it, and it may be handed a lock or a permit. So its
 * owner must poll or cancel it soon after each wake and each timer, and must not block on the same
 * object meanwhile. One thread at a time may use a wait.
 *
 * In a forked child a pending wait has lost its place. Poll it to queue again, or cancel it. */
#ifndef PARK_ASYNC_H
#define PARK_ASYNC_H

#include <park/event.h>
#include <park/group.h>
#include <park/mutex.h>
#include <park/notification.h>
#include <park/sem.h>

PARK_BEGIN_DECLS

typedef enum park_source_kind {
    PARK_SOURCE_EVENT = 1,        /* succeeds once it is set */
    PARK_SOURCE_SEM = 2,          /* takes a permit */
    PARK_SOURCE_NOTIFICATION = 3, /* takes the pending bits */
    PARK_SOURCE_MUTEX = 4,        /* locks it */
    PARK_SOURCE_GROUP = 5         /* succeeds when its count is zero */
} park_source_kind;

/* What to wait for. */
typedef struct park_source {
    park_source_kind kind;
    void *object;
} park_source;

static inline park_source park_source_event(park_event *event)
{
    park_source source = {PARK_SOURCE_EVENT, event};
    return source;
}

static inline park_source park_source_sem(park_sem *sem)
{
    park_source source = {PARK_SOURCE_SEM, sem};
    return source;
}

static inline park_source park_source_notification(park_notification *notification)
{
    park_source source = {PARK_SOURCE_NOTIFICATION, notification};
    return source;
}

static inline park_source park_source_mutex(park_mutex *mutex)
{
    park_source source = {PARK_SOURCE_MUTEX, mutex};
    return source;
}

static inline park_source park_source_group(park_group *group)
{
    park_source source = {PARK_SOURCE_GROUP, group};
    return source;
}

/* `wake(first, second)` must lead to a poll that happens after it. It runs inside another caller's
 * call on the object, even a try or a wait, on any thread, with no lock of the lot held. It must
 * not block, change errno, or poll or cancel a wait.
 *
 * It can still run after the wait has ended. So the two words should name their target in a way
 * that can be checked, such as an index and a generation, and not point to memory that is freed. */
typedef struct park_async_waker {
    void (*wake)(uint64_t first, uint64_t second);
    uint64_t first;
    uint64_t second;
} park_async_waker;

/* One wait. It ends with a poll that returns true, or with a cancel. Until then it must not move,
 * and its source's object must stay alive. All zero is a wait that has ended. */
typedef struct park_async {
    uint64_t opaque[32];
} park_async;

/* Succeeds if that needs no wait. `bits` may be null; otherwise a success stores a notification's
 * bits there, or 0 for any other source. */
PARK_API PARK_MUST_CHECK bool park_async_try(park_source source, uint64_t *bits);

/* Prepares a wait that is not pending, whatever its memory holds. The first poll queues it. */
PARK_API void park_async_begin(park_async *wait, park_source source, park_async_waker waker);

/* Returns true if the wait has succeeded, with `bits` as for park_async_try. Otherwise poll again
 * after the next wake, or at *timer if that comes first. An extra poll does no harm. Aborts if the
 * wait has ended. */
PARK_API PARK_MUST_CHECK bool park_async_poll(park_async *wait, uint64_t *bits,
                                              park_deadline *timer);

/* Ends the wait, having taken nothing: a wake, a lock or a permit that had reached it goes on to
 * the next waiter. If another thread is just taking it off its queue, this waits for that. Does
 * nothing if the wait has ended. */
PARK_API void park_async_cancel(park_async *wait);

PARK_END_DECLS

#endif
