/* Threads stand for processes: both meet only in the word, and in the backend's key for it. */
#include "exclusion.h"

#include <park/shared.h>

static park_shared_mutex mutex;

static void acquire(void)
{
    park_shared_mutex_lock(&mutex);
}

static void release(void)
{
    park_shared_mutex_unlock(&mutex);
}

static void free_lock(void)
{
    model_free(&mutex, sizeof mutex);
}

EXCLUSION_SCENARIOS(shared_mutex);

static void try_for_it(void)
{
    if (tried(park_shared_mutex_trylock(&mutex)))
        leave();
}

static void wait_for_it_in_time(void)
{
    park_deadline deadline = model_deadline();
    if (in_time(park_shared_mutex_lock_timed(&mutex, deadline, 0), deadline))
        leave();
}

static void wait_for_it_interruptibly(void)
{
    if (uninterrupted(park_shared_mutex_lock_timed(&mutex, PARK_FOREVER, PARK_INTERRUPTIBLE)))
        leave();
}

static void check_unlocked(void)
{
    MODEL_ASSERT(!park_shared_mutex_is_locked(&mutex));
}

MODEL_SCENARIO(shared_mutex_trylock_races_a_wake, .setup = acquire,
               .threads = {leave, enter_once, try_for_it}, .check = check_unlocked,
               .bound = MODEL_EXHAUSTIVE, .outcomes = "taken busy");

MODEL_SCENARIO(shared_mutex_woken_waiter_that_times_out_strands_no_other, .setup = acquire,
               .threads = {release_and_barge, wait_for_it_in_time, enter_once},
               .check = check_unlocked, .bound = 2, .outcomes = "ok timeout");

MODEL_SCENARIO(shared_mutex_signal_that_comes_with_a_wake_strands_nobody, .setup = acquire,
               .threads = {release_and_barge, wait_for_it_interruptibly, enter_once},
               .check = check_unlocked, .bound = 2, .outcomes = "ok interrupted");

static void die_inside_the_unlock(void)
{
    entries++;
    PARK_SWAP(&mutex.state, 0, PARK_RELEASE);
    model_permit_rescue();
}

MODEL_SCENARIO(shared_mutex_outlives_a_process_that_dies_before_its_wake, .setup = acquire,
               .threads = {die_inside_the_unlock, enter_once, enter_once}, .check = check_unlocked,
               .bound = 3);

static uint32_t word;
static int message;

static void publish(void)
{
    message = 1;
    PARK_STORE(&word, 1, PARK_RELEASE);
}

static void publish_to_one(void)
{
    publish();
    park_shared_wake_one(&word);
}

static void publish_to_all(void)
{
    publish();
    park_shared_wake_all(&word);
}

static void receive(void)
{
    MODEL_ASSERT(park_shared_wait(&word, 0, PARK_FOREVER, 0) == PARK_OK && message == 1);
}

static void receive_and_unmap(void)
{
    receive();
    model_free(&word, sizeof word);
}

static void receive_by_a_deadline(void)
{
    park_deadline deadline = model_deadline();
    MODEL_ASSERT(!in_time(park_shared_wait(&word, 0, deadline, 0), deadline) || message == 1);
}

MODEL_SCENARIO(shared_word_may_be_unmapped_by_its_waiter,
               .threads = {publish_to_one, receive_and_unmap}, .bound = MODEL_EXHAUSTIVE);

MODEL_SCENARIO(shared_word_wakes_all_whether_or_not_one_times_out,
               .threads = {publish_to_all, receive, receive, receive_by_a_deadline}, .bound = 2,
               .outcomes = "ok timeout");
