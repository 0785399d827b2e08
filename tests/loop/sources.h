/* One object of each kind that a wait can have for its source. Each includer has its own. */
#ifndef LOOP_SOURCES_H
#define LOOP_SOURCES_H

#include "support.h"

static park_event event;
static park_sem sem;
static park_notification notification;
static park_mutex mutex;
static int message;

static const park_source sources[] = {
    {PARK_SOURCE_EVENT, &event},
    {PARK_SOURCE_SEM, &sem},
    {PARK_SOURCE_NOTIFICATION, &notification},
    {PARK_SOURCE_MUTEX, &mutex},
};
static const char *const names[] = {"event", "sem", "notification", "mutex"};

enum {
    EVENT,
    SEM,
    NOTIFICATION,
    MUTEX,
    KINDS,
    BITS = 0x28
};
static int kind;

static inline void block_all(void)
{
    event = (park_event){0};
    if (!park_mutex_is_locked(&mutex))
        park_mutex_lock(&mutex);
    REQUIRE(sem.state == 0 && notification.pending == 0);
}

#define FOR_EACH_KIND(first) \
    for (kind = first; kind < KINDS && (note_case(names[kind]), block_all(), true); kind++)

static inline void release(UNUSED void *arg)
{
    message++;
    if (kind == EVENT)
        park_event_notify(&event);
    else if (kind == SEM)
        park_sem_post(&sem);
    else if (kind == NOTIFICATION)
        park_notification_signal(&notification, BITS);
    else
        park_mutex_unlock(&mutex);
}

static inline void wait_as_a_thread(UNUSED void *arg)
{
    if (kind == EVENT)
        park_event_wait(&event);
    else if (kind == SEM)
        park_sem_wait(&sem);
    else if (kind == NOTIFICATION)
        REQUIRE_EQ(park_notification_wait(&notification), BITS);
    else
        park_mutex_lock(&mutex);
}

#endif
