/* Stop tokens: a request, a deadline and a wake race, in each kind of wait. */
#include "common.h"

static union {
    park_mutex mutex;
    park_rwmutex rw;
    park_sem sem;
    park_event event;
    park_notification notification;
    park_group group;
    park_cond cond;
    uint8_t gate;
} object;
static park_mutex guard;
static bool ready;
static park_stop token;
static int reason;

/* Each wait leaves the object as it found it, for the next waiter. */
static park_status (*wait)(park_deadline deadline, park_flags flags);

#define WAIT(name, call, undo)                                        \
    static park_status name(park_deadline deadline, park_flags flags) \
    {                                                                 \
        park_status status = (call);                                  \
        if (status == PARK_OK)                                        \
            (undo);                                                   \
        return status;                                                \
    }

WAIT(as_mutex, park_mutex_lock_timed(&object.mutex, deadline, flags),
     park_mutex_unlock(&object.mutex))
WAIT(as_writer, park_rwmutex_lock_timed(&object.rw, deadline, flags),
     park_rwmutex_unlock(&object.rw))
WAIT(as_reader, park_rwmutex_rlock_timed(&object.rw, deadline, flags),
     park_rwmutex_runlock(&object.rw))
WAIT(as_sem, park_sem_wait_timed(&object.sem, deadline, flags), park_sem_post(&object.sem))
WAIT(as_event, park_event_wait_timed(&object.event, deadline, flags), (void)0)
WAIT(as_group, park_group_wait_timed(&object.group, deadline, flags), (void)0)
WAIT(as_notification,
     park_notification_wait_timed(&object.notification, &(uint64_t){0}, deadline, flags),
     park_notification_signal(&object.notification, 1))

static park_status as_lot(park_deadline deadline, park_flags flags)
{
    park_status status = park_wait(&object.gate, &(uint8_t){0}, 1, NULL, deadline, flags);
    return status == PARK_AGAIN ? PARK_OK : status;
}

static void open_gate(void)
{
    PARK_STORE(&object.gate, 1, PARK_RELAXED);
    park_unpark_all(&object.gate);
}

static park_status as_cond(park_deadline deadline, park_flags flags)
{
    park_mutex_lock(&guard);
    park_status status =
        ready ? PARK_OK : park_cond_wait_timed(&object.cond, &guard, deadline, flags);
    MODEL_ASSERT(ready || status != PARK_OK);
    park_mutex_unlock(&guard);
    if (status == PARK_OK)
        park_cond_signal(&object.cond);
    return status;
}

static void make_ready(void)
{
    park_mutex_lock(&guard);
    ready = true;
    park_mutex_unlock(&guard);
    park_cond_signal(&object.cond);
}

static void request(void)
{
    reason = 1;
    park_stop_request(&token);
}

static void wait_in_a_race(void)
{
    park_deadline deadline = model_deadline();
    park_stop_use(&token);
    park_status status = wait(deadline, PARK_STOPPABLE);
    if (status != PARK_STOPPED) {
        in_time(status, deadline);
        return;
    }
    MODEL_ASSERT(reason == 1);
    model_outcome("stopped");
}

static void wait_regardless(void)
{
    park_stop_use(&token);
    MODEL_ASSERT(wait(PARK_FOREVER, 0) == PARK_OK);
}

static void wait_until_stopped_and_free(void)
{
    park_stop_use(&token);
    MODEL_ASSERT(wait(PARK_FOREVER, PARK_STOPPABLE) == PARK_STOPPED && reason == 1);
    model_free(&token, sizeof token);
}

static void check_idle(void)
{
    MODEL_ASSERT(bucket_is_idle(&object) && bucket_is_idle(&token));
}

#define TOKEN_SCENARIOS(kind, way, block, release)                                        \
    static void kind##_setup(void)                                                        \
    {                                                                                     \
        wait = (way);                                                                     \
        (block);                                                                          \
    }                                                                                     \
    static void kind##_release(void)                                                      \
    {                                                                                     \
        if (model_choose(2))                                                              \
            model_await_quiet();                                                          \
        (release);                                                                        \
    }                                                                                     \
    MODEL_SCENARIO(token_##kind##_wait_ends_at_any_step, .setup = kind##_setup,           \
                   .threads = {request, wait_until_stopped_and_free}, .bound = 3);        \
    MODEL_SCENARIO(token_##kind##_stop_timeout_and_wake_race, .setup = kind##_setup,      \
                   .threads = {kind##_release, wait_in_a_race, wait_regardless, request}, \
                   .check = check_idle, .bound = 1, .outcomes = "ok timeout stopped")

TOKEN_SCENARIOS(mutex, as_mutex, park_mutex_lock(&object.mutex), park_mutex_unlock(&object.mutex));
TOKEN_SCENARIOS(writer, as_writer, park_rwmutex_rlock(&object.rw),
                park_rwmutex_runlock(&object.rw));
TOKEN_SCENARIOS(reader, as_reader, park_rwmutex_lock(&object.rw), park_rwmutex_unlock(&object.rw));
TOKEN_SCENARIOS(sem, as_sem, (void)0, park_sem_post(&object.sem));
TOKEN_SCENARIOS(event, as_event, (void)0, park_event_notify(&object.event));
TOKEN_SCENARIOS(group, as_group, park_group_add(&object.group, 1), park_group_done(&object.group));
TOKEN_SCENARIOS(notification, as_notification, (void)0,
                park_notification_signal(&object.notification, 1));
TOKEN_SCENARIOS(lot, as_lot, (void)0, open_gate());
TOKEN_SCENARIOS(cond, as_cond, (void)0, make_ready());
