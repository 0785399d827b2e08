#include "posix.h"

#include <string.h>

TestSuite(rwlock, .init = harness_start);

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static void prefer(int preference)
{
    pthread_rwlockattr_t attributes;
    OK(pthread_rwlockattr_init(&attributes));
    OK(pthread_rwlockattr_setkind_np(&attributes, preference));
    memset(&rwlock, 0xa5, sizeof rwlock);
    OK(pthread_rwlock_init(&rwlock, &attributes));
}

Test(rwlock, readers_share_it_and_a_writer_has_it_alone)
{
    OK(pthread_rwlock_tryrdlock(&rwlock));
    join(SPAWN(read_and_unlock, &rwlock));
    REQUIRE_EQ(pthread_rwlock_trywrlock(&rwlock), EBUSY);
    OK(pthread_rwlock_unlock(&rwlock));

    OK(pthread_rwlock_trywrlock(&rwlock));
    REQUIRE_EQ(rwlock.__data.__cur_writer, gettid());
    REQUIRE_EQ(ELSEWHERE(pthread_rwlock_tryrdlock, &rwlock), EBUSY);
    REQUIRE_EQ(ELSEWHERE(pthread_rwlock_trywrlock, &rwlock), EBUSY);
    OK(pthread_rwlock_unlock(&rwlock));
    REQUIRE_EQ(rwlock.__data.__cur_writer, 0);
    OK(pthread_rwlock_destroy(&rwlock));
}

Test(rwlock, the_writer_is_told_that_locking_again_would_deadlock)
{
    OK(pthread_rwlock_wrlock(&rwlock));
    REQUIRE_EQ(pthread_rwlock_wrlock(&rwlock), EDEADLK);
    REQUIRE_EQ(pthread_rwlock_rdlock(&rwlock), EDEADLK);
    REQUIRE_EQ(pthread_rwlock_timedwrlock(&rwlock, &far_times[0]), EDEADLK);
    REQUIRE_EQ(pthread_rwlock_timedrdlock(&rwlock, &far_times[0]), EDEADLK);
    REQUIRE_EQ(pthread_rwlock_trywrlock(&rwlock), EBUSY);
    REQUIRE_EQ(pthread_rwlock_tryrdlock(&rwlock), EBUSY);
}

static void read_past_a_waiting_writer(void)
{
    OK(pthread_rwlock_rdlock(&rwlock));
    struct worker *writer = SPAWN_BLOCKED(write_and_unlock, &rwlock);
    OK(pthread_rwlock_rdlock(&rwlock));
    OK(pthread_rwlock_tryrdlock(&rwlock));
    OK(pthread_rwlock_timedrdlock(&rwlock, &past_times[0]));
    join(SPAWN(read_and_unlock, &rwlock));
    for (int i = 0; i < 4; i++) {
        REQUIRE(!PEEK(writer->finished));
        OK(pthread_rwlock_unlock(&rwlock));
    }
    join(writer);
}

Test(rwlock, by_default_any_reader_passes_a_waiting_writer)
{
    read_past_a_waiting_writer();
    prefer(PTHREAD_RWLOCK_PREFER_WRITER_NP); /* which glibc ignores */
    read_past_a_waiting_writer();
}

static void queue_behind_a_waiting_writer(void)
{
    OK(pthread_rwlock_rdlock(&rwlock));
    SPAWN_BLOCKED(write_and_unlock, &rwlock);
    REQUIRE_EQ(ELSEWHERE(pthread_rwlock_tryrdlock, &rwlock), EBUSY);
    SPAWN_BLOCKED(read_and_unlock, &rwlock);
    OK(pthread_rwlock_unlock(&rwlock));
    join_all();
}

Test(rwlock, the_nonrecursive_kind_stops_readers_for_a_waiting_writer)
{
    rwlock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    queue_behind_a_waiting_writer();
    prefer(PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    queue_behind_a_waiting_writer();
}

static atomic_int writes;

/* It stays long enough for a reader that was woken too soon to be next. */
static void write_slowly(UNUSED void *arg)
{
    OK(pthread_rwlock_wrlock(&rwlock));
    sleep_for(MS);
    ADD(writes, 1);
    OK(pthread_rwlock_unlock(&rwlock));
}

static void read_after_all_writes(UNUSED void *arg)
{
    OK(pthread_rwlock_rdlock(&rwlock));
    REQUIRE_EQ(PEEK(writes), 4);
    OK(pthread_rwlock_unlock(&rwlock));
}

Test(rwlock, the_nonrecursive_kind_serves_all_waiting_writers_before_a_waiting_reader)
{
    prefer(PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    for (int round = 0; round < 10; round++) {
        note_round(round);
        POKE(writes, 0);
        OK(pthread_rwlock_wrlock(&rwlock));
        for (int i = 0; i < 4; i++) {
            SPAWN_BLOCKED(read_after_all_writes, NULL);
            SPAWN_BLOCKED(write_slowly, NULL);
        }
        OK(pthread_rwlock_unlock(&rwlock));
        join_all();
    }
}

static void write_in_vain(UNUSED void *arg)
{
    struct timespec time = time_in(CLOCK_REALTIME, 20 * MS);
    REQUIRE_EQ(pthread_rwlock_timedwrlock(&rwlock, &time), ETIMEDOUT);
}

Test(rwlock, readers_stop_waiting_behind_a_writer_that_has_timed_out)
{
    prefer(PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    OK(pthread_rwlock_rdlock(&rwlock));
    struct worker *writer = SPAWN(write_in_vain, NULL);
    AWAIT(is_asleep(writer) || PEEK(writer->finished));
    SPAWN(read_and_unlock, &rwlock);
    join_all();
}

static void read_many_times(UNUSED int thread)
{
    for (int i = 0; i < 1000; i++)
        read_and_unlock(&rwlock);
}

/* A native rwmutex would be biased by such use, and tie each read lock to its thread. */
Test(rwlock, a_much_read_lock_may_be_released_elsewhere_or_initialised_anew)
{
    OK(pthread_rwlock_rdlock(&rwlock));
    run_together(3, read_many_times);
    OK(pthread_rwlock_rdlock(&rwlock));
    OK(ELSEWHERE(pthread_rwlock_unlock, &rwlock));
    OK(ELSEWHERE(pthread_rwlock_unlock, &rwlock));
    write_and_unlock(&rwlock);

    OK(pthread_rwlock_rdlock(&rwlock));
    read_many_times(0);
    OK(pthread_rwlock_init(&rwlock, NULL));
    write_and_unlock(&rwlock);
}

static int (*const clock_locks[])(pthread_rwlock_t *, clockid_t, const struct timespec *) = {
    pthread_rwlock_clockrdlock, pthread_rwlock_clockwrlock};

Test(rwlock, a_bad_time_is_refused_even_if_it_is_free_and_a_past_one_is_not)
{
    for (int form = 0; form < 4; form++) {
        __auto_type lock = clock_locks[form / 2];
        clockid_t clock = both_clocks[form % 2];
        OK(pthread_rwlock_init(&rwlock, NULL));
        REQUIRE_EQ(lock(&rwlock, CLOCK_THREAD_CPUTIME_ID, &far_times[0]), EINVAL);
        for (size_t i = 0; i < COUNT_OF(bad_times); i++)
            REQUIRE_EQ(lock(&rwlock, clock, &bad_times[i]), EINVAL);
        OK(lock(&rwlock, clock, &past_times[0]));
        OK(pthread_rwlock_unlock(&rwlock));

        OK(ELSEWHERE(pthread_rwlock_wrlock, &rwlock));
        for (size_t i = 0; i < COUNT_OF(past_times); i++)
            REQUIRE_EQ(lock(&rwlock, clock, &past_times[i]), ETIMEDOUT);
    }
}

static int read_by(clockid_t clock, const struct timespec *time)
{
    return clock == CLOCK_REALTIME ? pthread_rwlock_timedrdlock(&rwlock, time)
                                   : pthread_rwlock_clockrdlock(&rwlock, clock, time);
}

static int write_by(clockid_t clock, const struct timespec *time)
{
    return clock == CLOCK_REALTIME ? pthread_rwlock_timedwrlock(&rwlock, time)
                                   : pthread_rwlock_clockwrlock(&rwlock, clock, time);
}

Test(rwlock, a_timeout_is_never_early)
{
    for (size_t c = 0; c < COUNT_OF(both_clocks); c++) {
        OK(pthread_rwlock_wrlock(&rwlock));
        require_full_timeout(both_clocks[c], read_by);
        require_full_timeout(both_clocks[c], write_by);
        OK(pthread_rwlock_unlock(&rwlock));
        OK(pthread_rwlock_rdlock(&rwlock));
        require_full_timeout(both_clocks[c], write_by);
        OK(pthread_rwlock_unlock(&rwlock));
    }
}

static void read_and_write_by(void *time)
{
    OK(read_by(CLOCK_REALTIME, time));
    OK(pthread_rwlock_unlock(&rwlock));
    OK(write_by(CLOCK_MONOTONIC, time));
    OK(pthread_rwlock_unlock(&rwlock));
}

Test(rwlock, a_far_deadline_waits_for_the_unlock)
{
    OK(pthread_rwlock_wrlock(&rwlock));
    for (size_t i = 0; i < COUNT_OF(far_times); i++)
        SPAWN_BLOCKED(read_and_write_by, (void *)&far_times[i]);
    OK(pthread_rwlock_unlock(&rwlock));
    join_all();
}

static long halves[2];

static void read_mostly(UNUSED int thread)
{
    for (int i = 1; i <= 200000; i++) {
        bool writes = i % 20 == 0;
        OK(writes ? pthread_rwlock_wrlock(&rwlock) : pthread_rwlock_rdlock(&rwlock));
        REQUIRE(halves[0] == halves[1]);
        for (int half = 0; writes && half < 2; half++)
            halves[half]++;
        OK(pthread_rwlock_unlock(&rwlock));
    }
}

Test(rwlock, threads_that_do_nothing_but_lock_lose_no_update)
{
    run_together(4, read_mostly);
    REQUIRE_EQ(halves[0], 4 * 200000 / 20);
}

static pthread_barrier_t all_reading;

static void meet_or_write(int thread)
{
    dawdle();
    if (thread >= 3) {
        OK(pthread_rwlock_wrlock(&rwlock));
        dawdle();
    } else {
        OK(pthread_rwlock_rdlock(&rwlock));
        pthread_barrier_wait(&all_reading);
    }
    OK(pthread_rwlock_unlock(&rwlock));
}

Test(rwlock, no_reader_is_left_waiting_while_another_reads)
{
    OK(pthread_barrier_init(&all_reading, NULL, 3));
    run_rounds((struct rounds){.threads = 6, .count = 1500, .body = meet_or_write});
}

static atomic_int readers;
static atomic_int writers;
static bool may_repeat;

static int lock_somehow(bool writes)
{
    clockid_t clock = both_clocks[random_below(2)];
    struct timespec time = time_in(clock, random_below(50 * US));
    switch (random_below(4)) {
    case 0:
        return writes ? pthread_rwlock_trywrlock(&rwlock) : pthread_rwlock_tryrdlock(&rwlock);
    case 1:
        return writes ? write_by(clock, &time) : read_by(clock, &time);
    default:
        return writes ? pthread_rwlock_wrlock(&rwlock) : pthread_rwlock_rdlock(&rwlock);
    }
}

static void read_or_write(UNUSED int thread)
{
    for (int i = 0; i < 10; i++) {
        bool writes = random_below(3) == 0;
        int error = lock_somehow(writes);
        REQUIRE(error == 0 || error == EBUSY || error == ETIMEDOUT);
        if (error != 0)
            continue;
        ADD(*(writes ? &writers : &readers), 1);
        dawdle();
        if (!writes && may_repeat)
            read_and_unlock(&rwlock);
        REQUIRE_EQ(PEEK(writers), writes);
        REQUIRE(!writes || PEEK(readers) == 0);
        ADD(*(writes ? &writers : &readers), -1);
        OK(pthread_rwlock_unlock(&rwlock));
    }
}

static void require_free(void)
{
    OK(pthread_rwlock_trywrlock(&rwlock));
    OK(pthread_rwlock_unlock(&rwlock));
}

Test(rwlock, every_way_to_lock_excludes_what_it_must)
{
    may_repeat = true;
    run_rounds((struct rounds){6, 400, NULL, read_or_write, require_free});
    may_repeat = false;
    prefer(PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    run_rounds((struct rounds){6, 400, NULL, read_or_write, require_free});
}
