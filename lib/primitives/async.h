/* What a primitive supplies to be a park_source. */
#ifndef PARK_LIB_PRIMITIVES_ASYNC_H
#define PARK_LIB_PRIMITIVES_ASYNC_H

#include "kinds.h"

#include <park/async.h>

/* None of these sleeps, or tells ThreadSanitizer anything. */
struct park_source_steps {
    const struct park_protocol *protocol;

    /* Succeeds if that needs no wait. `waiter` is in no queue and was handed nothing; a try has
     * none. Only a notification stores to *bits. */
    bool (*take)(void *object, const struct park_waiter *waiter, uint64_t *bits);

    /* Queues the waiter, or returns false if the object is available. */
    bool (*enqueue)(struct park_waiter *waiter);

    /* The waiter has left its queue, by a wake or by itself. May be null. */
    void (*dequeued)(void *object);

    /* Releases what a waiter was handed. Null if that is nothing to hold. */
    void (*give_back)(void *object);
};

extern const struct park_source_steps park_event_steps;
extern const struct park_source_steps park_group_steps;
extern const struct park_source_steps park_mutex_steps;
extern const struct park_source_steps park_notification_steps;
extern const struct park_source_steps park_sem_steps;

/* Aborts in the name of `function` if the source is not valid. */
const struct park_source_steps *park_source_steps_for(const char *function, park_source source);

/* For a waiter that has been unparked, and wants its source. Claims its offer. */
void park_source_woken(const struct park_source_steps *steps, struct park_waiter *waiter);

/* Ends a wait that takes nothing, and passes on what had reached it. `parked` says that it was
 * pushed, and has not been through park_source_woken since. */
void park_source_give_up(const struct park_source_steps *steps, struct park_waiter *waiter,
                         bool parked);

#endif
