/* The lock starts out biased. The model has two slots, so a third reader shares one. */
#include "rwmutex.h"

static void bias(void)
{
    spin_policy.bias = true;
    park_rwmutex_rlock(&rw);
    park_rwmutex_rlock(&rw);
    park_rwmutex_runlock(&rw);
    park_rwmutex_runlock(&rw);
    MODEL_ASSERT(rw.state == PARK_RWMUTEX_BIASED);
}

static void reporting_reader(void)
{
    park_rwmutex_rlock(&rw);
    model_outcome(PARK_TLS(park_this_thread)->slot_read ? "slot" : "count");
    finish_reading();
}

MODEL_SCENARIO(rwmutex_slot_reader_excludes_a_trylock, .setup = bias,
               .threads = {reporting_reader, trying_writer}, .check = check_unlocked, .bound = 6,
               .outcomes = "slot count taken busy");

MODEL_SCENARIO(rwmutex_slot_reader_leaves_a_lock_that_may_be_freed, .setup = bias,
               .threads = {marking_reader, writer_that_frees}, .bound = 5);

MODEL_SCENARIO(rwmutex_slot_readers_and_a_writer, .setup = bias,
               .threads = {reporting_reader, reader, writer}, .check = check_unlocked, .bound = 3,
               .outcomes = "slot count");

MODEL_SCENARIO(rwmutex_slot_reader_is_moved_by_one_of_two_writers, .setup = bias,
               .threads = {reader, writer, writer}, .check = check_unlocked, .bound = 2);

MODEL_SCENARIO(rwmutex_slot_is_shared_by_two_of_three_readers, .setup = bias,
               .threads = {reader, reader, reader, writer}, .check = check_unlocked, .bound = 2);

static void read_twice(void)
{
    reader();
    reader();
}

MODEL_SCENARIO(rwmutex_slot_reader_returns_while_a_writer_scans, .setup = bias,
               .threads = {read_twice, writer}, .check = check_unlocked, .bound = 4);

MODEL_SCENARIO(rwmutex_slot_scan_races_a_new_bias, .setup = bias,
               .threads = {read_twice, reader, writer, trying_writer}, .check = check_unlocked,
               .bound = 2, .outcomes = "taken busy");

MODEL_SCENARIO(rwmutex_slot_readers_outlast_a_writer_that_times_out, .setup = bias,
               .threads = {read_twice, trying_reader, timed_writer}, .check = check_unlocked,
               .bound = 2, .outcomes = "ok timeout taken busy");

/* The second read may find that a writer has moved the first into the count. */
static void read_twice_at_once(void)
{
    park_rwmutex_rlock(&rw);
    park_rwmutex_rlock_recursive(&rw);
    finish_reading();
    finish_reading();
}

MODEL_SCENARIO(rwmutex_slot_reader_nests_while_it_is_moved, .setup = bias,
               .threads = {read_twice_at_once, trying_writer}, .check = check_unlocked, .bound = 5,
               .outcomes = "taken busy");

static void nesting_reader(void)
{
    park_rwmutex_rlock(&rw);
    if (model_choose(2))
        model_await_quiet();
    park_rwmutex_rlock_recursive(&rw);
    finish_reading();
    finish_reading();
}

static void recursive_reader(void)
{
    park_rwmutex_rlock_recursive(&rw);
    MODEL_ASSERT(park_rwmutex_tryrlock_recursive(&rw));
    finish_reading();
    finish_reading();
}

MODEL_SCENARIO(rwmutex_recursive_read_passes_a_parked_writer,
               .threads = {nesting_reader, recursive_reader, writer}, .check = check_unlocked,
               .bound = 2);

MODEL_SCENARIO(rwmutex_recursive_read_races_the_end_of_a_bias, .setup = bias,
               .threads = {nesting_reader, recursive_reader, writer}, .check = check_unlocked,
               .bound = 2);
