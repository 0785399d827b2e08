/* Locks order the data that they protect, and no other. */
#include "cases.h"

#include <sched.h>
#include <stdlib.h>

static any_lock lock;
static park_mutex neighbours[2];

static void bump_locked(void)
{
    kind->lock(&lock);
    bump(&data);
    kind->unlock(&lock);
}

static void bump_locked_first(void)
{
    bump_locked();
    pass_turn();
}

static void bump_locked_second(void)
{
    await_turn(1);
    bump_locked();
}

static void lock_orders_its_data(void)
{
    run_pair(bump_locked_first, bump_locked_second);
    CHECK(data == 2);
}

static void write_under_read_lock_races(void)
{
    run_pair(bump_locked_first, bump_locked_second);
}

static void bump_and_yield_locked(void)
{
    for (int i = 0; i < 20; i++) {
        kind->lock(&lock);
        bump(&data);
        sched_yield();
        kind->unlock(&lock);
    }
}

static void contended_lock_orders_its_data(void)
{
    pthread_t third = start(bump_and_yield_locked);
    run_pair(bump_and_yield_locked, bump_and_yield_locked);
    join(third);
    CHECK(data == 60);
}

static void bump_unlocked_second(void)
{
    await_turn(1);
    bump(&data);
}

static void unprotected_data_races(void)
{
    run_pair(bump_locked_first, bump_unlocked_second);
}

static void bump_under_neighbour(unsigned which)
{
    await_turn(which);
    park_mutex_lock(&neighbours[which]);
    bump(&data);
    park_mutex_unlock(&neighbours[which]);
    pass_turn();
}

static void bump_under_upper(void)
{
    bump_under_neighbour(1);
}

static void bump_under_lower(void)
{
    bump_under_neighbour(0);
}

static void data_under_two_locks_races(void)
{
    run_pair(bump_under_lower, bump_under_upper);
}

static void write_around_a_reader(void)
{
    for (unsigned turn = 0; turn <= 2; turn += 2) {
        await_turn(turn);
        park_rwmutex_lock(&lock.rw);
        bump(&data);
        park_rwmutex_unlock(&lock.rw);
        pass_turn();
    }
}

static void read_between_writes(void)
{
    await_turn(1);
    kind->lock(&lock);
    CHECK(peek(&data) == 1);
    kind->unlock(&lock);
    pass_turn();
}

static void reader_is_ordered_between_writers(void)
{
    run_pair(write_around_a_reader, read_between_writes);
}

static void read_first(void)
{
    park_rwmutex_rlock(&lock.rw);
    CHECK(peek(&data) == 0);
    park_rwmutex_runlock(&lock.rw);
    pass_turn();
}

static void write_trying_second(void)
{
    await_turn(1);
    CHECK(park_rwmutex_trylock(&lock.rw));
    bump(&data);
    park_rwmutex_unlock(&lock.rw);
}

static void write_timed_second(void)
{
    await_turn(1);
    CHECK(park_rwmutex_lock_timed(&lock.rw, PARK_FOREVER, 0) == PARK_OK);
    bump(&data);
    park_rwmutex_unlock(&lock.rw);
}

static void trying_writer_follows_a_reader(void)
{
    run_pair(read_first, write_trying_second);
}

static void timed_writer_follows_a_reader(void)
{
    run_pair(read_first, write_timed_second);
}

static void write_and_downgrade(void)
{
    park_rwmutex_lock(&lock.rw);
    bump(&data);
    park_rwmutex_downgrade(&lock.rw);
    pass_turn();
    await_turn(2);
    CHECK(peek(&data) == 1);
    park_rwmutex_runlock(&lock.rw);
}

static void read_beside_then_write(void)
{
    await_turn(1);
    park_rwmutex_rlock(&lock.rw);
    CHECK(peek(&data) == 1);
    park_rwmutex_runlock(&lock.rw);
    pass_turn();
    park_rwmutex_lock(&lock.rw);
    bump(&data);
    park_rwmutex_unlock(&lock.rw);
}

static void downgrade_publishes_and_still_reads(void)
{
    run_pair(write_and_downgrade, read_beside_then_write);
}

static void bump_then_hold(void)
{
    park_mutex_lock(&neighbours[0]);
    park_rwmutex_lock(&lock.rw);
    bump(&data);
    park_rwmutex_unlock(&lock.rw);
    park_mutex_unlock(&neighbours[0]);
    park_mutex_lock(&neighbours[0]);
    park_rwmutex_lock(&lock.rw);
    pass_turn();
    await_turn(2);
    park_rwmutex_unlock(&lock.rw);
    park_mutex_unlock(&neighbours[0]);
}

static void fail_to_lock(void)
{
    await_turn(1);
    CHECK(!park_mutex_trylock(&neighbours[0]));
    CHECK(!park_rwmutex_trylock(&lock.rw));
    CHECK(!park_rwmutex_tryrlock(&lock.rw));
    CHECK(park_mutex_lock_timed(&neighbours[0], park_deadline_in(0), 0) == PARK_TIMEOUT);
    CHECK(park_rwmutex_lock_timed(&lock.rw, park_deadline_in(0), 0) == PARK_TIMEOUT);
    CHECK(park_rwmutex_rlock_timed(&lock.rw, park_deadline_in(1000000), 0) == PARK_TIMEOUT);
}

static void fail_then_lock(void)
{
    fail_to_lock();
    pass_turn();
    park_mutex_lock(&neighbours[0]);
    bump(&data);
    park_mutex_unlock(&neighbours[0]);
}

static void fail_then_bump(void)
{
    fail_to_lock();
    bump(&data);
    pass_turn();
}

static void failed_calls_leave_no_trace(void)
{
    run_pair(bump_then_hold, fail_then_lock);
}

static void failed_calls_order_nothing(void)
{
    run_pair(bump_then_hold, fail_then_bump);
}

static void try_unlock_of_an_unlocked_mutex(void)
{
    CHECK(!park_mutex_try_unlock(&lock.mutex));
    park_mutex_lock(&lock.mutex);
    CHECK(park_mutex_try_unlock(&lock.mutex));
    CHECK(!park_mutex_try_unlock(&lock.mutex));
}

static void lock_twice(void)
{
    park_mutex_lock(&lock.mutex);
    park_mutex_lock(&lock.mutex);
    CHECK(peek(&data) == 1);
    park_mutex_unlock(&lock.mutex);
}

static void bump_and_unlock_for_a_sleeper(void)
{
    await_parks(1);
    bump(&data);
    park_mutex_unlock(&lock.mutex);
}

static void second_lock_follows_a_foreign_unlock(void)
{
    run_pair(lock_twice, bump_and_unlock_for_a_sleeper);
}

enum {
    OBJECTS = 100
};

static struct object {
    any_lock lock;
    long users;
} * objects[OBJECTS];

static void drop_references(void)
{
    for (int i = 0; i < OBJECTS; i++) {
        kind->lock(&objects[i]->lock);
        bool last = --objects[i]->users == 0;
        kind->unlock(&objects[i]->lock);
        if (last)
            free(objects[i]);
    }
}

static void last_user_frees_after_its_unlock(void)
{
    for (int i = 0; i < OBJECTS; i++) {
        objects[i] = calloc(1, sizeof *objects[i]);
        CHECK(objects[i]);
        objects[i]->users = 2;
    }
    run_pair(drop_references, drop_references);
}

static void lock_freed_memory(void)
{
    any_lock *volatile freed = calloc(1, sizeof *freed);
    free(freed);
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): this is the fault to be found. */
    park_mutex_lock(&freed->mutex);
}

/* On a new thread: clang 14 misses even a plain read of what a forked child has first freed. */
static void lock_in_freed_memory_is_reported(void)
{
    join(start(lock_freed_memory));
}

static struct {
    long *pointer;
    char odd_size[5];
} payload;

static void publish_payloads(void)
{
    __typeof__(payload) next = {&data, "next"};
    bump(&data);
    for (int i = 0; i < 100; i++) {
        park_seqlock_lock_write(&lock.seq);
        park_seqlock_store(&payload, &next, sizeof next - 3);
        park_seqlock_unlock_write(&lock.seq);
    }
}

static void read_payloads(void)
{
    __typeof__(payload) copy;
    uint32_t ticket;
    do {
        ticket = park_seqlock_begin_read(&lock.seq);
        park_seqlock_load(&copy, &payload, sizeof copy);
    } while (!park_seqlock_end_read(&lock.seq, ticket) || !copy.pointer);
    CHECK(peek(copy.pointer) == 1);
}

static void seqlock_publishes_its_payload(void)
{
    run_pair(read_payloads, publish_payloads);
}

const struct test_case lock_cases[] = {
    CASE(lock_orders_its_data, NOTHING, EXCLUSIVE),
    CASE(contended_lock_orders_its_data, NOTHING, EXCLUSIVE | ORDERED),
    CASE(reader_is_ordered_between_writers, NOTHING, SHARED),
    CASE(trying_writer_follows_a_reader, NOTHING, 0),
    CASE(timed_writer_follows_a_reader, NOTHING, 0),
    CASE(downgrade_publishes_and_still_reads, NOTHING, 0),
    CASE(failed_calls_leave_no_trace, NOTHING, 0),
    CASE(try_unlock_of_an_unlocked_mutex, NOTHING, 0),
    CASE(second_lock_follows_a_foreign_unlock, NOTHING, 0),
    CASE(last_user_frees_after_its_unlock, NOTHING, EXCLUSIVE | ORDERED),
    CASE(seqlock_publishes_its_payload, NOTHING, 0),
    CASE(unprotected_data_races, RACE, EXCLUSIVE | ORDERED),
    CASE(data_under_two_locks_races, RACE, 0),
    CASE(write_under_read_lock_races, RACE, SHARED),
    CASE(failed_calls_order_nothing, RACE, 0),
    CASE(lock_in_freed_memory_is_reported, USE_AFTER_FREE, 0),
    {NULL, NULL, NULL, 0},
};
