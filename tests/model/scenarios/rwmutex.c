#include "rwmutex.h"

#include "exclusion.h"

static void acquire(void)
{
    park_rwmutex_lock(&rw);
}

static void release(void)
{
    park_rwmutex_unlock(&rw);
}

static void free_lock(void)
{
    model_free(&rw, sizeof rw);
}

EXCLUSION_SCENARIOS(rwmutex_writers);

static void acquire_to_read(void)
{
    park_rwmutex_rlock(&rw);
}

static void check_hand_off(void)
{
    report_hand_off(&rw);
    check_unlocked();
}

MODEL_SCENARIO(rwmutex_may_be_freed_after_a_read, .threads = {marking_reader, writer_that_frees},
               .bound = MODEL_EXHAUSTIVE);

MODEL_SCENARIO(rwmutex_two_readers_and_a_writer, .threads = {reader, reader, writer},
               .check = check_unlocked, .bound = 3);

MODEL_SCENARIO(rwmutex_two_readers_and_two_writers, .threads = {reader, reader, writer, writer},
               .check = check_unlocked, .bound = 2);

MODEL_SCENARIO(rwmutex_try_calls_strand_nobody,
               .threads = {trying_reader, trying_writer, reader, writer}, .check = check_unlocked,
               .bound = 2, .outcomes = "taken busy");

static void write_to_sleepers(void)
{
    let_others_park();
    finish_writing();
}

/* Waiters lose a race, and then have the time to starve. */
static void write_twice(void)
{
    write_to_sleepers();
    acquire();
    write_to_sleepers();
}

static void write_and_barge(void)
{
    write_to_sleepers();
    if (model_choose(2))
        writer();
    else
        reader();
}

MODEL_SCENARIO(rwmutex_writer_wakes_or_hands_off_to_readers, .setup = acquire,
               .threads = {write_twice, reader, reader}, .check = check_hand_off, .bound = 2,
               .outcomes = "hand-off");

MODEL_SCENARIO(rwmutex_writer_hands_off_to_a_writer_past_a_reader, .setup = acquire,
               .threads = {write_twice, writer, writer, reader}, .check = check_hand_off,
               .bound = 1, .outcomes = "hand-off");

MODEL_SCENARIO(rwmutex_writer_wakes_a_reader_and_two_writers, .setup = acquire,
               .threads = {write_and_barge, reader, writer, writer}, .check = check_hand_off,
               .bound = 1, .outcomes = "hand-off");

static void read_to_sleepers(void)
{
    let_others_park();
    finish_reading();
}

MODEL_SCENARIO(rwmutex_last_reader_hands_off_to_a_writer, .setup = acquire_to_read,
               .threads = {read_to_sleepers, writer, reader, writer}, .check = check_hand_off,
               .bound = 1, .outcomes = "hand-off");

static void be_stopped_by_the_writer(void)
{
    model_await_quiet();
    MODEL_ASSERT(!park_rwmutex_tryrlock(&rw));
    reader();
}

MODEL_SCENARIO(rwmutex_parked_writer_stops_new_readers, .setup = acquire_to_read,
               .threads = {be_stopped_by_the_writer, read_to_sleepers, writer},
               .check = check_unlocked, .bound = 3);

static park_event second_reader_is_in;

static void read_until_joined(void)
{
    park_event_wait(&second_reader_is_in);
    finish_reading();
}

static void join_the_reader(void)
{
    acquire_to_read();
    park_event_notify(&second_reader_is_in);
    finish_reading();
}

MODEL_SCENARIO(rwmutex_writer_that_times_out_lets_readers_in, .setup = acquire_to_read,
               .threads = {read_until_joined, timed_writer, join_the_reader},
               .check = check_unlocked, .bound = 2, .outcomes = "ok timeout");

MODEL_SCENARIO(rwmutex_writer_timeout_races_the_last_reader, .setup = acquire_to_read,
               .threads = {finish_reading, timed_writer, reader}, .check = check_unlocked,
               .bound = 2, .outcomes = "ok timeout");

MODEL_SCENARIO(rwmutex_writer_timeout_strands_no_other_writer, .setup = acquire,
               .threads = {write_and_barge, timed_writer, writer}, .check = check_unlocked,
               .bound = 2, .outcomes = "ok timeout");

MODEL_SCENARIO(rwmutex_writer_timeout_strands_no_reader_or_writer, .setup = acquire,
               .threads = {write_and_barge, timed_writer, writer, reader}, .check = check_unlocked,
               .bound = 1, .outcomes = "ok timeout");

MODEL_SCENARIO(rwmutex_woken_writer_that_gives_up_wakes_the_next, .setup = acquire,
               .threads = {barge_and_stall, timed_writer, writer}, .check = check_unlocked,
               .bound = 2, .outcomes = "ok timeout");

static void barge_and_read(void)
{
    model_await_quiet();
    finish_writing();
    acquire();
    model_pass_time();
    if (model_choose(2)) {
        park_rwmutex_downgrade(&rw);
        finish_reading();
    } else {
        finish_writing();
        reader();
    }
}

MODEL_SCENARIO(rwmutex_woken_writer_that_gives_up_strands_no_reader, .setup = acquire,
               .threads = {barge_and_read, timed_writer, writer, reader}, .check = check_unlocked,
               .bound = 1, .outcomes = "ok timeout");

static void timed_reader(void)
{
    park_deadline deadline = model_deadline();
    if (in_time(park_rwmutex_rlock_timed(&rw, deadline, 0), deadline))
        finish_reading();
}

MODEL_SCENARIO(rwmutex_reader_timeout_races_a_hand_off, .setup = acquire,
               .threads = {write_twice, timed_reader, writer}, .check = check_hand_off, .bound = 2,
               .outcomes = "ok timeout hand-off");

/* What a forked child inherits if a writer of the parent was parked. */
static void read_behind_a_dead_writer(void)
{
    acquire_to_read();
    rw.state |= PARK_RWMUTEX_HAS_PARKED;
}

MODEL_SCENARIO(rwmutex_last_reader_clears_the_mark_of_a_dead_writer,
               .setup = read_behind_a_dead_writer,
               .threads = {finish_reading, reader, trying_writer}, .check = check_unlocked,
               .bound = 3, .outcomes = "taken busy");

static void downgrade(void)
{
    int written = ++version;
    park_rwmutex_downgrade(&rw);
    MODEL_ASSERT(version == written);
    finish_reading();
}

MODEL_SCENARIO(rwmutex_downgrade_lets_no_writer_between, .setup = acquire,
               .threads = {downgrade, reader, writer}, .check = check_unlocked, .bound = 2);

static void downgrade_until_joined(void)
{
    version++;
    park_rwmutex_downgrade(&rw);
    read_until_joined();
}

static void barge_and_downgrade(void)
{
    model_await_quiet();
    finish_writing();
    acquire();
    model_pass_time();
    downgrade_until_joined();
}

static void read_and_join_late(void)
{
    reader();
    model_await_quiet();
    join_the_reader();
}

MODEL_SCENARIO(rwmutex_two_writers_that_give_up_let_readers_in, .setup = acquire,
               .threads = {barge_and_downgrade, timed_writer, timed_writer, read_and_join_late},
               .check = check_unlocked, .bound = 1, .outcomes = "ok timeout");

MODEL_SCENARIO(rwmutex_downgrade_lets_readers_in, .setup = acquire,
               .threads = {downgrade_until_joined, join_the_reader, reader},
               .check = check_unlocked, .bound = 2);

/* Every queue counts as long, so an unlock biases the lock for its readers, and writers rely on it
 * or on a woken writer. */
static void acquire_before_a_crowd(void)
{
    spin_policy.long_queue = true;
    acquire();
}

static void write_to_a_crowd(void)
{
    model_await_quiet();
    finish_writing();
}

static void read_and_write(void)
{
    park_rwmutex_rlock(&rw);
    model_outcome(PARK_TLS(park_this_thread)->slot_read ? "slot" : "count");
    finish_reading();
    writer();
}

MODEL_SCENARIO(rwmutex_crowd_has_a_reader_that_goes_on_to_write, .setup = acquire_before_a_crowd,
               .threads = {write_to_a_crowd, read_and_write, reader}, .check = check_unlocked,
               .bound = 2, .outcomes = "slot count");

MODEL_SCENARIO(rwmutex_crowd_is_followed_by_its_writers, .setup = acquire_before_a_crowd,
               .threads = {write_to_a_crowd, read_and_write, writer, writer},
               .check = check_unlocked, .bound = 1, .outcomes = "slot count");

static void read_and_write_in_time(void)
{
    reader();
    timed_writer();
}

MODEL_SCENARIO(rwmutex_crowd_writer_that_gives_up_strands_nobody, .setup = acquire_before_a_crowd,
               .threads = {write_to_a_crowd, read_and_write_in_time, timed_writer, writer},
               .check = check_unlocked, .bound = 1, .outcomes = "ok timeout");

static void read_and_free(void)
{
    reader();
    writer();
    model_free(&rw, sizeof rw);
}

MODEL_SCENARIO(rwmutex_crowd_may_free_the_lock, .setup = acquire_before_a_crowd,
               .threads = {write_to_a_crowd, read_and_free}, .bound = 4);
