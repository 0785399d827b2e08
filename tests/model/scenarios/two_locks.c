/* Two locks that share a bucket, and two rwmutexes that share the readers' slots. */
#include "../../../lib/primitives/rwmutex_slots.h"
#include "common.h"

#include <park/async.h>

/* The first and the last of each are in one bucket. */
static park_mutex mutexes[PARK_BUCKETS + 1];
static park_rwmutex rws[PARK_BUCKETS + 1];

#define A 0
#define B PARK_BUCKETS

/* Protected by the lock of the same index. */
static int values[2];
static int copies[4];

static void leave_mutex(size_t which)
{
    values[which != A]++;
    park_mutex_unlock(&mutexes[which]);
}

static void enter_a(void)
{
    park_mutex_lock(&mutexes[A]);
    leave_mutex(A);
}

static void enter_b(void)
{
    park_mutex_lock(&mutexes[B]);
    leave_mutex(B);
}

static void lock_both(void)
{
    MODEL_ASSERT(park_bucket_of(&mutexes[A]) == park_bucket_of(&mutexes[B]));
    park_mutex_lock(&mutexes[A]);
    park_mutex_lock(&mutexes[B]);
}

/* Each waiter loses a race and starves, so that both locks can be on offer at once. */
static void hog_both(void)
{
    model_await_quiet();
    leave_mutex(A);
    leave_mutex(B);
    lock_both();
    let_others_park();
    leave_mutex(A);
    leave_mutex(B);
    enter_a();
}

static void check_mutexes(void)
{
    MODEL_ASSERT(mutexes[A].state == 0 && mutexes[B].state == 0 && bucket_is_idle(&mutexes[A]));
    report_hand_off(&mutexes[A]);
}

MODEL_SCENARIO(two_mutexes_in_one_bucket_keep_their_waiters_apart, .setup = lock_both,
               .threads = {hog_both, enter_a, enter_b}, .check = check_mutexes, .bound = 1,
               .outcomes = "hand-off");

static void ignore_the_wake(uint64_t first, uint64_t second)
{
    (void)first;
    (void)second;
}

/* Two tasks get offers. One claims the older, and the other is never polled again. */
static void abandon_the_newer_offer(void)
{
    park_async tasks[2];
    park_deadline timer;
    for (size_t i = 0; i < 2; i++) {
        park_mutex *mutex = &mutexes[i * B];
        park_async_begin(&tasks[i], park_source_mutex(mutex),
                         (park_async_waker){.wake = ignore_the_wake});
        MODEL_ASSERT(!park_async_poll(&tasks[i], NULL, &timer));
        park_mutex_unlock(mutex);
        park_mutex_lock(mutex);
        MODEL_ASSERT(!park_async_poll(&tasks[i], NULL, &timer));
    }
    model_pass_time();
    leave_mutex(A);
    leave_mutex(B);
    MODEL_ASSERT(park_async_poll(&tasks[0], NULL, &timer));
    leave_mutex(A);
    model_permit_rescue();
    enter_b();
    park_async_cancel(&tasks[1]);
}

MODEL_SCENARIO(two_offers_in_one_bucket_are_closed_apart, .setup = lock_both,
               .threads = {abandon_the_newer_offer}, .check = check_mutexes, .bound = 0,
               .outcomes = "hand-off");

static park_event events[PARK_BUCKETS + 1];

static void await_a(void)
{
    park_event_wait(&events[A]);
    MODEL_ASSERT(values[0] == 1);
}

static void await_b(void)
{
    park_event_wait(&events[B]);
    MODEL_ASSERT(values[1] == 1);
}

static void notify_both(void)
{
    values[0] = 1;
    park_event_notify(&events[A]);
    values[1] = 1;
    park_event_notify(&events[B]);
}

MODEL_SCENARIO(two_events_at_one_gate_wake_only_their_own,
               .threads = {notify_both, await_a, await_b}, .bound = 3);

static void bias_both(void)
{
    rws[A].state = PARK_RWMUTEX_BIASED;
    rws[B].state = PARK_RWMUTEX_BIASED;
}

static void finish_reading(size_t which)
{
    copies[model_self()] = values[which != A];
    park_rwmutex_runlock(&rws[which]);
}

static void read_both(void)
{
    park_rwmutex_rlock(&rws[A]);
    park_rwmutex_rlock(&rws[B]);
    size_t first = model_choose(2) ? A : B;
    finish_reading(first);
    finish_reading(A + B - first);
}

static void read_b(void)
{
    park_rwmutex_rlock(&rws[B]);
    finish_reading(B);
}

static void write_to(size_t which)
{
    park_rwmutex_lock(&rws[which]);
    values[which != A]++;
    park_rwmutex_unlock(&rws[which]);
}

static void write_a(void)
{
    write_to(A);
}

static void write_b(void)
{
    write_to(B);
}

static void check_rwmutexes(void)
{
    MODEL_ASSERT(park_rwmutex_trylock(&rws[A]) && park_rwmutex_trylock(&rws[B]));
    MODEL_ASSERT(bucket_is_idle(&rws[A]));
}

MODEL_SCENARIO(two_rwmutexes_are_read_by_one_thread_and_each_has_a_writer, .setup = bias_both,
               .threads = {read_both, write_a, write_b}, .check = check_rwmutexes, .bound = 2);

MODEL_SCENARIO(two_rwmutexes_have_readers_that_meet_in_a_slot, .setup = bias_both,
               .threads = {read_both, read_b, write_b}, .check = check_rwmutexes, .bound = 2);

static void try_to_write_b(void)
{
    if (park_rwmutex_trylock(&rws[B])) {
        values[1]++;
        park_rwmutex_unlock(&rws[B]);
    }
}

static void read_both_and_then_b(void)
{
    read_both();
    park_rwmutex_rlock(&rws[B]);
    park_rwmutex_rlock(&rws[B]); /* no writer parks */
    finish_reading(B);
    finish_reading(B);
}

MODEL_SCENARIO(two_rwmutexes_are_read_in_either_cell, .setup = bias_both,
               .threads = {read_both_and_then_b, try_to_write_b}, .check = check_rwmutexes,
               .bound = 2);

static void read_a_while_b_is_moved(void)
{
    park_rwmutex_rlock(&rws[B]);
    park_rwmutex_rlock(&rws[A]);
    park_rwmutex_rlock_recursive(&rws[A]);
    finish_reading(B);
    finish_reading(A);
    finish_reading(A);
}

MODEL_SCENARIO(two_rwmutexes_have_a_reader_that_learns_of_its_move, .setup = bias_both,
               .threads = {read_a_while_b_is_moved, try_to_write_b}, .check = check_rwmutexes,
               .bound = 6);

static void hold_both_before_a_crowd(void)
{
    spin_policy.long_queue = true;
    park_rwmutex_lock(&rws[A]);
    rws[B].state = PARK_RWMUTEX_BIASED;
}

static void let_the_crowd_in(void)
{
    model_await_quiet();
    park_rwmutex_unlock(&rws[A]);
}

static void read_a_and_write_b(void)
{
    park_rwmutex_rlock(&rws[A]);
    finish_reading(A);
    write_b();
}

MODEL_SCENARIO(two_rwmutexes_do_not_share_a_crowd, .setup = hold_both_before_a_crowd,
               .threads = {let_the_crowd_in, read_a_and_write_b}, .check = check_rwmutexes,
               .bound = 3);
