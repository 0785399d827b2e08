/* park_event: a flag of one byte that is set once and that threads can wait for. All zero is unset.
 *
 * What a thread wrote before it set the event is visible to any thread that finds it set.
 * The last waiter may free the event as soon as its wait returns. */
#ifndef PARK_EVENT_H
#define PARK_EVENT_H

#include <park/detail/atomic.h>
#include <park/wait.h>

PARK_BEGIN_DECLS

/* park_event.state
 *
 *   0           not set, nobody parked
 *   HAS_PARKED  not set; the notifier must visit the lot
 *   SET         final
 *
 * HAS_PARKED comes and goes only under the bucket lock, together with the queue. So a waiter
 * either sees SET or is found in the queue. */
typedef struct park_event {
    uint8_t state;
} park_event;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_EVENT_INIT {0}
/* clang-format on */

enum {
    PARK_EVENT_SET = 1,
    PARK_EVENT_HAS_PARKED = 2
};

/* Sets the event and wakes every waiter. Setting it again changes nothing. */
PARK_INLINE void park_event_notify(park_event *event);

/* Whether it is set. Never yields or sleeps. */
PARK_INLINE bool park_event_is_set(const park_event *event);

/* Wait until it is set. */
PARK_INLINE void park_event_wait(park_event *event);
PARK_INLINE park_status park_event_wait_timed(park_event *event, park_deadline deadline,
                                              park_flags flags);

#ifdef PARK_DEFINE_INLINES

PARK_API void park_event_notify_slow(park_event *event);
PARK_API park_status park_event_wait_slow(park_event *event, park_deadline deadline,
                                          park_flags flags);

PARK_INLINE void park_event_notify(park_event *event)
{
    uint8_t state = 0;
    PARK_ANNOTATE(release, event);
    if (!PARK_CAS(&event->state, &state, PARK_EVENT_SET, PARK_RELEASE) && state != PARK_EVENT_SET)
        park_event_notify_slow(event);
}

PARK_INLINE bool park_event_is_set(const park_event *event)
{
    if (PARK_LOAD(&event->state, PARK_ACQUIRE) != PARK_EVENT_SET)
        return false;
    PARK_ANNOTATE(acquire, event);
    return true;
}

PARK_INLINE park_status park_event_wait_timed(park_event *event, park_deadline deadline,
                                              park_flags flags)
{
    if (park_event_is_set(event))
        return PARK_OK;
    park_status status = park_event_wait_slow(event, deadline, flags);
    if (status == PARK_OK)
        PARK_ANNOTATE(acquire, event);
    return status;
}

PARK_INLINE void park_event_wait(park_event *event)
{
    park_event_wait_timed(event, PARK_FOREVER, 0);
}

#endif

PARK_END_DECLS

#endif
