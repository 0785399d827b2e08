#include "common.h"

static park_mutex mutex;
static park_cond cond;

/* Protected by the mutex. */
static int items;

static void take(void)
{
    park_mutex_lock(&mutex);
    while (items == 0)
        park_cond_wait(&cond, &mutex);
    items--;
    park_mutex_unlock(&mutex);
}

static void add(int count)
{
    park_mutex_lock(&mutex);
    items += count;
    park_mutex_unlock(&mutex);
}

static void put(void)
{
    add(1);
    park_cond_signal(&cond);
}

static void put_under_the_lock(void)
{
    park_mutex_lock(&mutex);
    items++;
    park_cond_signal(&cond);
    park_mutex_unlock(&mutex);
}

static void check_idle(void)
{
    MODEL_ASSERT(cond.has_parked == 0 && mutex.state == 0);
}

MODEL_SCENARIO(cond_signal_is_not_lost, .threads = {take, put}, .check = check_idle, .bound = 4);

MODEL_SCENARIO(cond_two_signals_wake_two_waiters, .threads = {take, take, put, put_under_the_lock},
               .check = check_idle, .bound = 1);

static void take_and_put_back(void)
{
    take();
    put();
}

MODEL_SCENARIO(cond_later_waiter_steals_no_signal,
               .threads = {take_and_put_back, take_and_put_back, put_under_the_lock},
               .check = check_idle, .bound = 2);

/* If it consumes the signal it says so, and passes it on. */
static void wait_in_time(void)
{
    park_deadline deadline = model_deadline();
    park_mutex_lock(&mutex);
    if (items == 0 && in_time(park_cond_wait_timed(&cond, &mutex, deadline, 0), deadline))
        park_cond_signal(&cond);
    park_mutex_unlock(&mutex);
}

MODEL_SCENARIO(cond_timeout_swallows_no_signal, .threads = {wait_in_time, take, put},
               .check = check_idle, .bound = 2, .outcomes = "ok timeout");

static void broadcast_and_free(void)
{
    add(2);
    park_cond_broadcast(&cond);
    model_free(&cond, sizeof cond);
}

MODEL_SCENARIO(cond_may_be_freed_after_a_broadcast_to_two,
               .threads = {take, take, broadcast_and_free}, .bound = 2);

static void wait_once_in_time(void)
{
    park_deadline deadline = model_deadline();
    park_mutex_lock(&mutex);
    if (items == 0)
        in_time(park_cond_wait_timed(&cond, &mutex, deadline, 0), deadline);
    park_mutex_unlock(&mutex);
}

MODEL_SCENARIO(cond_may_be_freed_after_a_broadcast_that_races_a_timeout,
               .threads = {wait_once_in_time, broadcast_and_free}, .bound = 4,
               .outcomes = "ok timeout");

static park_raw_mutex other_lock;

static void lock_other(void *lock)
{
    park_raw_mutex_lock(lock);
}

static void unlock_other(void *lock)
{
    park_raw_mutex_unlock(lock);
}

static void wait_with_another_lock(void)
{
    lock_other(&other_lock);
    if (items == 0) {
        MODEL_ASSERT(park_cond_wait_with(&cond, unlock_other, lock_other, &other_lock, PARK_FOREVER,
                                         0) == PARK_OK);
    }
    MODEL_ASSERT(items == 1);
    unlock_other(&other_lock);
}

static void put_with_another_lock(void)
{
    lock_other(&other_lock);
    items++;
    unlock_other(&other_lock);
    park_cond_signal(&cond);
}

MODEL_SCENARIO(cond_wait_with_any_lock_never_ends_without_cause,
               .threads = {wait_with_another_lock, put_with_another_lock},
               .bound = MODEL_EXHAUSTIVE);

static void take_in_a_section(void)
{
    park_critical_section section;
    park_critical_section_begin(&section, &mutex);
    while (items == 0)
        MODEL_ASSERT(park_cond_wait_timed(&cond, &mutex, PARK_FOREVER, PARK_DETACH) == PARK_OK);
    items--;
    park_critical_section_end(&section);
}

MODEL_SCENARIO(cond_waits_on_the_mutex_of_a_critical_section, .threads = {take_in_a_section, put},
               .check = check_idle, .bound = 4);
