/* A read-mostly park_rwmutex, whose readers hold it through slots of their own. */
#include "unit.h"

#include <semaphore.h>

TestSuite(rwmutex_bias, .init = harness_start);

enum {
    CROWD = 150,
    MORE_THAN_SLOTS = 1030,
    MORE_THAN_CELLS = 6
};

static park_rwmutex rw;
static atomic_int readers_in;
static sem_t may_leave;
static long value;

static void read_and_stay(UNUSED void *arg)
{
    park_rwmutex_rlock(&rw);
    long seen = value;
    ADD(readers_in, 1);
    REQUIRE_EQ(sem_wait(&may_leave), 0);
    REQUIRE_EQ(value, seen);
    ADD(readers_in, -1);
    park_rwmutex_runlock(&rw);
}

static void gather_readers(int count)
{
    sem_init(&may_leave, 0, 0);
    make_biased(&rw);
    for (int i = 0; i < count; i++)
        SPAWN(read_and_stay, NULL);
    AWAIT(PEEK(readers_in) == count);
}

static void dismiss_readers(int count)
{
    for (int i = 0; i < count; i++)
        sem_post(&may_leave);
}

static void write_once(UNUSED void *arg)
{
    park_rwmutex_lock(&rw);
    REQUIRE_EQ(PEEK(readers_in), 0);
    value++;
    park_rwmutex_unlock(&rw);
}

Test(rwmutex_bias, readers_leave_the_word_alone)
{
    gather_readers(4);
    cr_assert_eq(rw.state, RWMUTEX_BIASED);
    dismiss_readers(4);
    join_all();
    cr_assert_eq(rw.state, RWMUTEX_BIASED);
}

Test(rwmutex_bias, a_lock_without_readers_is_free_to_any_writer)
{
    make_biased(&rw);
    cr_assert(park_rwmutex_trylock(&rw));
    park_rwmutex_unlock(&rw);
    make_biased(&rw);
    cr_assert_eq(park_rwmutex_lock_timed(&rw, NO_WAIT, 0), PARK_OK);
    park_rwmutex_unlock(&rw);
    cr_assert_eq(rw.state, 0);
}

static void require_readers_keep_it(void)
{
    REQUIRE(park_rwmutex_tryrlock(&rw));
    park_rwmutex_runlock(&rw);
    REQUIRE(!park_rwmutex_trylock(&rw));
    dismiss_readers(PEEK(readers_in));
    join_all();
    REQUIRE(park_rwmutex_trylock(&rw));
}

Test(rwmutex_bias, a_failed_trylock_leaves_the_readers_their_locks)
{
    gather_readers(3);
    cr_assert_not(park_rwmutex_trylock(&rw));
    require_readers_keep_it();
}

Test(rwmutex_bias, a_writer_that_times_out_leaves_the_readers_their_locks)
{
    gather_readers(3);
    cr_assert_eq(park_rwmutex_lock_timed(&rw, SOON, 0), PARK_TIMEOUT);
    require_readers_keep_it();
}

Test(rwmutex_bias, a_writer_waits_for_the_last_of_many_readers)
{
    gather_readers(CROWD);
    struct worker *writer = SPAWN_PARKED(write_once, NULL);
    cr_assert_not(park_rwmutex_tryrlock(&rw));
    dismiss_readers(CROWD - 1);
    AWAIT(PEEK(readers_in) == 1);
    cr_assert_not(PEEK(writer->finished));
    dismiss_readers(1);
    join_all();
    cr_assert_eq(value, 1);
    cr_assert_eq(rw.state, 0);
}

static void read_once(UNUSED void *arg)
{
    park_rwmutex_rlock(&rw);
    park_rwmutex_runlock(&rw);
}

Test(rwmutex_bias, threads_that_come_and_go_leave_a_staying_readers_slot_alone)
{
    gather_readers(1);
    for (int i = 0; i < 2 * CROWD; i++)
        join(SPAWN(read_once, NULL));
    require_readers_keep_it();
}

static void exit_reading(UNUSED void *arg)
{
    park_rwmutex_rlock(&rw);
}

Test(rwmutex_bias, a_reader_that_exits_keeps_its_own_lock_and_no_other)
{
    static park_rwmutex other;
    make_biased(&rw);
    make_biased(&other);
    join(SPAWN(exit_reading, NULL));
    cr_assert(park_rwmutex_trylock(&other));
    cr_assert_not(park_rwmutex_trylock(&rw));
}

Test(rwmutex_bias, readers_that_find_every_slot_taken_are_counted)
{
    make_biased(&rw);
    for (int i = 0; i < MORE_THAN_SLOTS; i++)
        join(SPAWN(exit_reading, NULL));
    cr_assert(rw.state > RWMUTEX_BIASED);
    cr_assert_not(park_rwmutex_trylock(&rw));
    cr_assert_eq(rw.state, (uintptr_t)MORE_THAN_SLOTS * PARK_RWMUTEX_READER);
}

static void read_in_a_destructor(void *key)
{
    pthread_setspecific(*(pthread_key_t *)key, key);
    park_rwmutex_rlock(&rw);
}

static void unlock_at_exit(UNUSED void *arg)
{
    park_rwmutex_runlock(&rw);
    read_once(NULL);
}

Test(rwmutex_bias, a_thread_may_read_in_its_exit_destructors)
{
    pthread_key_t key;
    make_biased(&rw);
    cr_assert_eq(pthread_key_create(&key, unlock_at_exit), 0);
    join(SPAWN(read_in_a_destructor, &key));
    cr_assert(park_rwmutex_trylock(&rw));
}

Test(rwmutex_bias, a_thread_may_read_several_locks_and_release_them_in_any_order)
{
    static park_rwmutex locks[MORE_THAN_CELLS];
    for (int first = 0; first < MORE_THAN_CELLS; first++) {
        for (int i = 0; i < MORE_THAN_CELLS; i++)
            make_biased(&locks[i]);
        for (int i = 0; i < MORE_THAN_CELLS; i++)
            park_rwmutex_rlock(&locks[i]);
        for (int i = 0; i < MORE_THAN_CELLS; i++) {
            park_rwmutex *lock = &locks[(first + i) % MORE_THAN_CELLS];
            cr_assert_not(park_rwmutex_trylock(lock));
            park_rwmutex_runlock(lock);
            cr_assert(park_rwmutex_trylock(lock));
            park_rwmutex_unlock(lock);
        }
    }
}

/* Otherwise the inline unlock of version 0.1.0 takes the word's cache line from all readers. */
static void read_and_require_named(park_rwmutex *lock)
{
    park_rwmutex_rlock(lock);
    REQUIRE(park_thread_self()->slot_read == lock);
    park_rwmutex_runlock(lock);
}

Test(rwmutex_bias, slot_read_names_the_lock_during_and_after_reads_of_an_inner_one)
{
    static park_rwmutex inner;
    make_biased(&rw);
    make_biased(&inner);
    for (int round = 0; round < 3; round++) {
        park_rwmutex_rlock(&rw);
        read_and_require_named(&inner);
        read_and_require_named(&inner);
        park_rwmutex_runlock(&rw);
        read_and_require_named(&rw);
    }
    park_rwmutex_rlock(&rw);
    park_rwmutex_rlock(&inner);
    park_rwmutex_rlock_recursive(&inner);
    park_rwmutex_runlock(&inner);
    park_rwmutex_runlock(&inner);
    park_rwmutex_runlock(&rw);
    read_and_require_named(&rw);
}

static void bias(void)
{
    make_biased(&rw);
}

static atomic_long writes;

static void read_or_revoke(int thread)
{
    if (thread % 3 != 0) {
        for (int turn = 0; turn < 100; turn++) {
            park_rwmutex_rlock(&rw);
            long seen = value;
            spin_for(random_below(200));
            REQUIRE(seen % 2 == 0 && value == seen);
            park_rwmutex_runlock(&rw);
        }
        return;
    }
    spin_for(random_below(10 * US));
    park_deadline deadline = random_below(2) ? PARK_FOREVER : NO_WAIT;
    if (!park_rwmutex_trylock(&rw) && park_rwmutex_lock_timed(&rw, deadline, 0) != PARK_OK)
        return;
    value++;
    spin_for(US);
    value++;
    ADD(writes, 1);
    park_rwmutex_unlock(&rw);
}

static void require_free(void)
{
    REQUIRE_EQ(rw.state & ~RWMUTEX_BIASED, 0);
    REQUIRE_EQ(value, 2 * PEEK(writes));
}

Test(rwmutex_bias, revocation_races_readers_without_letting_one_overlap_a_write)
{
    for (int threads = 2; threads <= 6; threads += 2)
        run_rounds((struct rounds){threads, 400, bias, read_or_revoke, require_free});
}
