/* Parks threads on every primitive and then traps, for test_gdb.py to look at. */
#include <park/park.h>

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>

park_mutex mutex;
park_rwmutex rw;
park_cond cond;
park_event event;
park_once once;
park_sem sem;
park_seqlock seqlock;
park_notification notification;
park_barrier barrier = PARK_BARRIER_INIT(3);
park_raw_mutex raw;
uint8_t gate;
park_group group = PARK_GROUP_INIT(2);
park_stop token;
struct {
    long before;
    park_recursive_mutex lock;
} account;

/* Nobody waits for these. */
struct {
    park_mutex mutex;
    park_mutex damaged;
    park_rwmutex rw;
    park_event event;
    park_once once;
    park_sem sem;
    park_notification notification;
    park_barrier barrier;
    park_shared_mutex shared;
    park_stop token;
    park_group group;
    park_deadline deadline;
    park_critical_section section;
} quiet = {.damaged = {0x5a}, .sem = PARK_SEM_INIT(2)};

/* The call is not the last statement, so that its frame stays. */
#define WAITER(name, call)       \
    static void *name(void *arg) \
    {                            \
        call;                    \
        abort();                 \
        return arg;              \
    }

static int wait_inside_once(void *arg)
{
    park_event_wait(arg);
    abort();
}

static int do_nothing(void *arg)
{
    return arg != NULL;
}

static void ignore_wake(uint64_t first, uint64_t second)
{
    (void)first;
    (void)second;
}

static void *on_several(void *arg)
{
    size_t which;
    park_source sources[] = {park_source_group(&group), park_source_notification(&notification)};
    park_stop_use(&token);
    park_wait_any(sources, 2, &which, NULL, PARK_FOREVER, PARK_STOPPABLE);
    abort();
    return arg;
}

WAITER(locker, park_mutex_lock(&mutex))
WAITER(writer, park_rwmutex_lock(&rw))
WAITER(reader, park_rwmutex_rlock(&rw))
WAITER(on_cond, park_mutex own = {PARK_MUTEX_LOCKED}; park_cond_wait(&cond, &own))
WAITER(once_runner, park_once_call(&once, wait_inside_once, &event))
WAITER(on_once, park_once_call(&once, do_nothing, NULL))
WAITER(first_on_sem, park_sem_wait(&sem))
WAITER(last_on_sem, park_sem_wait(&sem))
WAITER(on_seqlock, park_seqlock_begin_read(&seqlock))
WAITER(on_notification, park_notification_wait(&notification))
WAITER(on_barrier, park_barrier_wait(&barrier))
WAITER(on_gate, park_wait(&gate, &gate, 1, NULL, PARK_FOREVER, 0))
WAITER(on_account, park_recursive_mutex_lock(&account.lock))
WAITER(on_raw, park_raw_mutex_lock(&raw))

static void start(void *(*waiter)(void *))
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, waiter, NULL) != 0)
        abort();
}

static void start_parked(void *(*waiter)(void *))
{
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    start(waiter);
    while (park_stat(PARK_STAT_PARKS) == parks)
        sched_yield();
}

static void prepare_the_quiet_ones(void)
{
    park_rwmutex_rlock(&quiet.rw);
    park_event_notify(&quiet.event);
    park_once_call(&quiet.once, do_nothing, NULL);
    park_notification_signal(&quiet.notification, 0x30);
    park_shared_mutex_lock(&quiet.shared);
    park_stop_request(&quiet.token);
    quiet.deadline = PARK_FOREVER;
    park_critical_section_begin(&quiet.section, &mutex);
}

int main(void)
{
    prepare_the_quiet_ones();
    park_rwmutex_rlock(&rw);
    park_seqlock_lock_write(&seqlock);
    park_seqlock_unlock_write(&seqlock);
    park_seqlock_lock_write(&seqlock);
    park_recursive_mutex_lock(&account.lock);
    park_recursive_mutex_lock(&account.lock);
    park_raw_mutex_lock(&raw);

    start(on_raw);
    while (__atomic_load_n(&raw.state, __ATOMIC_RELAXED) == PARK_RAW_MUTEX_LOCKED)
        sched_yield();

    void *(*const waiters[])(void *) = {locker,          writer,     reader,       on_cond,
                                        once_runner,     on_once,    first_on_sem, on_seqlock,
                                        on_notification, on_barrier, on_gate,      on_account};
    for (size_t i = 0; i < sizeof waiters / sizeof waiters[0]; i++)
        start_parked(waiters[i]);

    /* On a thread's stack, where it must not pass for that thread. */
    park_async wait;
    park_deadline timer;
    park_async_begin(&wait, park_source_sem(&sem), (park_async_waker){.wake = ignore_wake});
    if (park_async_poll(&wait, NULL, &timer))
        abort();
    start_parked(last_on_sem);

    uint64_t parks = park_stat(PARK_STAT_PARKS);
    start(on_several);
    while (park_stat(PARK_STAT_PARKS) < parks + 3)
        sched_yield();

    raise(SIGTRAP);
    return 0;
}
