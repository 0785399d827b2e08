/* The holder stops a waiter at any step, as a collector does, and resumes it only once the others
 * have had the lock. */
#include "../../../lib/primitives/rwmutex_slots.h"
#include "common.h"

enum {
    VICTIM = 1
};

static union {
    park_mutex mutex;
    park_sem sem;
    park_rwmutex rw;
    park_raw_mutex raw;
} lock;

struct way {
    void (*acquire)(void);
    void (*release)(void);
};

#define WAY(name, take, give, field) \
    static void name##_acquire(void) \
    {                                \
        take(&lock.field);           \
    }                                \
    static void name##_release(void) \
    {                                \
        give(&lock.field);           \
    }                                \
    static const struct way name = {name##_acquire, name##_release}

WAY(as_mutex, park_mutex_lock, park_mutex_unlock, mutex);
WAY(as_sem, park_sem_wait, park_sem_post, sem);
WAY(as_writer, park_rwmutex_lock, park_rwmutex_unlock, rw);
WAY(as_reader, park_rwmutex_rlock, park_rwmutex_runlock, rw);
WAY(as_raw, park_raw_mutex_lock, park_raw_mutex_unlock, raw);

static park_event never;

static void acquire_among_others(park_source source)
{
    size_t which;
    park_source sources[] = {source, park_source_event(&never)};
    park_wait_any(sources, 2, &which, NULL, PARK_FOREVER, 0);
    MODEL_ASSERT(which == 0);
}

static void any_mutex_acquire(void)
{
    acquire_among_others(park_source_mutex(&lock.mutex));
}

static void any_sem_acquire(void)
{
    acquire_among_others(park_source_sem(&lock.sem));
}

static const struct way as_any_mutex = {any_mutex_acquire, as_mutex_release};
static const struct way as_any_sem = {any_sem_acquire, as_sem_release};

static const struct way *holder;
static const struct way *victim;
static park_event stopped;
static park_event served;

static void wait_as_the_victim(void)
{
    victim->acquire();
    victim->release();
}

/* The known limits: a thread must not be stopped inside a bucket, which it has not left until it
 * has woken the bucket's sleepers, nor while it holds read locks to take away a bias. */
static void stop_the_victim(void)
{
    park_raw_mutex *bucket = &park_bucket_of(&lock)->lock;
    park_raw_mutex_lock(bucket);
    model_stop(VICTIM);
    park_raw_mutex_unlock(bucket);
    if (model_is_unlocking(VICTIM, bucket))
        model_resume(VICTIM);
    if (holder == &as_reader && (PARK_FETCH_OR(&lock.rw.state, 0, PARK_RELAXED) &
                                 ~PARK_RWMUTEX_BIASED) >= 2 * PARK_RWMUTEX_READER)
        model_resume(VICTIM);
}

static void let_the_victim_lose(void)
{
    model_await_quiet();
    holder->release();
    holder->acquire();
    if (model_choose(2))
        model_await_quiet();
    model_pass_time();
}

static void collect(void)
{
    if (model_choose(2))
        let_the_victim_lose();
    stop_the_victim();
    holder->release();
    if (holder == &as_reader)
        as_writer.acquire();
    else
        holder->acquire();
    model_resume(VICTIM);
    if (holder == &as_reader)
        as_writer.release();
    else
        holder->release();
}

/* A second waiter comes after the stop. */
static void collect_for_another(void)
{
    if (model_choose(2))
        let_the_victim_lose();
    stop_the_victim();
    park_event_notify(&stopped);
    if (model_choose(2))
        model_await_quiet();
    holder->release();
    park_event_wait(&served);
    model_resume(VICTIM);
}

static void come_later(void)
{
    park_event_wait(&stopped);
    holder->acquire();
    holder->release();
    park_event_notify(&served);
}

/* The same, and the victim was ahead of it, fast asleep. Nothing but the release wakes it. */
static void collect_for_one_behind(void)
{
    model_await_quiet();
    park_event_notify(&stopped);
    model_await_quiet();
    stop_the_victim();
    holder->release();
    park_event_wait(&served);
    model_resume(VICTIM);
}

/* The same, but the victim has been woken, and may be queueing again ahead of the sleeper. It is
 * queued when it stops: one that is stopped with the wake in hand strands others on glibc too. */
static void collect_after_a_lost_race(void)
{
    struct park_bucket *bucket = park_bucket_of(&lock);
    model_await_quiet();
    park_event_notify(&stopped);
    model_await_quiet();
    holder->release();
    holder->acquire();
    park_raw_mutex_lock(&bucket->lock);
    if (bucket->queues && bucket->queues->length == 2 && !model_is_unlocking(VICTIM, &bucket->lock))
        model_stop(VICTIM);
    park_raw_mutex_unlock(&bucket->lock);
    holder->release();
    park_event_wait(&served);
    model_resume(VICTIM);
}

static void check_idle(void)
{
    MODEL_ASSERT(bucket_is_idle(&lock));
}

#define STOP_SCENARIOS(name, holder_way, victim_way, permits)                                  \
    static void name##_setup(void)                                                             \
    {                                                                                          \
        holder = &(holder_way);                                                                \
        victim = &(victim_way);                                                                \
        if (permits)                                                                           \
            park_sem_init(&lock.sem, permits);                                                 \
        holder->acquire();                                                                     \
    }                                                                                          \
    MODEL_SCENARIO(stop_##name##_is_not_kept_from_its_holder, .setup = name##_setup,           \
                   .threads = {collect, wait_as_the_victim}, .check = check_idle, .bound = 2); \
    MODEL_SCENARIO(stop_##name##_is_not_kept_from_a_later_waiter, .setup = name##_setup,       \
                   .threads = {collect_for_another, wait_as_the_victim, come_later},           \
                   .check = check_idle, .bound = 1);                                           \
    MODEL_SCENARIO(stop_##name##_is_not_kept_from_a_sleeper_behind, .setup = name##_setup,     \
                   .threads = {collect_for_one_behind, wait_as_the_victim, come_later},        \
                   .check = check_idle, .bound = 1)

STOP_SCENARIOS(mutex, as_mutex, as_mutex, 0);
STOP_SCENARIOS(sem, as_sem, as_sem, 1);
STOP_SCENARIOS(mutex_among_others, as_mutex, as_any_mutex, 0);
STOP_SCENARIOS(sem_among_others, as_sem, as_any_sem, 1);
STOP_SCENARIOS(raw_mutex, as_raw, as_raw, 0);
STOP_SCENARIOS(writer_behind_a_writer, as_writer, as_writer, 0);
STOP_SCENARIOS(writer_behind_a_reader, as_reader, as_writer, 0);
STOP_SCENARIOS(reader_behind_a_writer, as_writer, as_reader, 0);

/* The victim is stopped anywhere in an unlock that lets a crowd in, once a reader has got in. */
static void hold_before_a_crowd(void)
{
    spin_policy.long_queue = true;
    as_writer.acquire();
}

static void let_the_crowd_in(void)
{
    model_await_quiet();
    as_writer.release();
}

static void read_and_write_past_the_victim(void)
{
    as_reader.acquire();
    as_reader.release();
    stop_the_victim();
    as_writer.acquire();
    as_writer.release();
    model_resume(VICTIM);
}

MODEL_SCENARIO(stop_waker_of_a_crowd_does_not_strand_a_later_writer, .setup = hold_before_a_crowd,
               .threads = {read_and_write_past_the_victim, let_the_crowd_in}, .check = check_idle,
               .bound = 2);

MODEL_SCENARIO(stop_sem_loser_does_not_strand_an_earlier_sleeper, .setup = sem_setup,
               .threads = {collect_after_a_lost_race, wait_as_the_victim, come_later},
               .check = check_idle, .bound = 2);
