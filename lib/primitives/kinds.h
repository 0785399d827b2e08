/* The kinds of queue. Debuggers read these numbers, so a new one goes at the end. */
#ifndef PARK_LIB_PRIMITIVES_KINDS_H
#define PARK_LIB_PRIMITIVES_KINDS_H

#include "lot/waiter.h"

enum park_queue_kind {
    PARK_QUEUE_BARRIER = PARK_QUEUE_PUBLIC + 1,
    PARK_QUEUE_COND,
    PARK_QUEUE_EVENT,
    PARK_QUEUE_MUTEX,
    PARK_QUEUE_NOTIFICATION,
    PARK_QUEUE_ONCE,
    PARK_QUEUE_READERS,
    PARK_QUEUE_SEM,
    PARK_QUEUE_SEQLOCK,
    PARK_QUEUE_WRITERS,
    PARK_QUEUE_GROUP
};

#endif
