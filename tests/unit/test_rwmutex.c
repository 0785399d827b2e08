#include "unit.h"

TestSuite(rwmutex, .init = harness_start);

static park_rwmutex rw;
static atomic_int readers_in;
static atomic_int writes;
static atomic_bool may_leave;

static void try_from_another_thread(void *can_read)
{
    REQUIRE(!park_rwmutex_trylock(&rw));
    REQUIRE_EQ(park_rwmutex_tryrlock(&rw), *(bool *)can_read);
    if (*(bool *)can_read)
        park_rwmutex_runlock(&rw);
}

static void require_held(bool admits_readers)
{
    join(SPAWN(try_from_another_thread, &admits_readers));
}

static void read_and_stay(UNUSED void *arg)
{
    park_rwmutex_rlock(&rw);
    ADD(readers_in, 1);
    AWAIT(PEEK(may_leave));
    park_rwmutex_runlock(&rw);
}

static void write_once(UNUSED void *arg)
{
    park_rwmutex_lock(&rw);
    ADD(writes, 1);
    park_rwmutex_unlock(&rw);
}

static void finish(void)
{
    POKE(may_leave, true);
    join_all();
    REQUIRE_EQ(rw.state & ~RWMUTEX_BIASED, 0);
}

Test(rwmutex, a_writer_excludes_everybody_and_a_reader_only_writers)
{
    cr_assert(park_rwmutex_trylock(&rw));
    require_held(false);
    park_rwmutex_unlock(&rw);
    cr_assert(park_rwmutex_tryrlock(&rw));
    require_held(true);
    park_rwmutex_runlock(&rw);
    finish();
}

static void unlock(UNUSED void *arg)
{
    park_rwmutex_unlock(&rw);
}

Test(rwmutex, any_thread_may_release_the_write_lock)
{
    park_rwmutex_lock(&rw);
    SPAWN_PARKED(write_once, NULL);
    SPAWN(unlock, NULL);
    finish();
    cr_assert_eq(PEEK(writes), 1);
}

Test(rwmutex, a_write_unlock_lets_all_waiting_readers_in_together)
{
    park_rwmutex_lock(&rw);
    for (int i = 0; i < 6; i++)
        SPAWN_PARKED(read_and_stay, NULL);
    cr_assert_eq(PEEK(readers_in), 0);
    park_rwmutex_unlock(&rw);
    AWAIT(PEEK(readers_in) == 6);
    finish();
}

Test(rwmutex, a_parked_writer_stops_new_readers_until_the_last_has_left)
{
    park_rwmutex_rlock(&rw);
    struct worker *reader = SPAWN(read_and_stay, NULL);
    AWAIT(PEEK(readers_in) == 1);
    SPAWN_PARKED(write_once, NULL);
    require_held(false);
    SPAWN_PARKED(read_and_stay, NULL);
    POKE(may_leave, true);
    join(reader);
    cr_assert_eq(PEEK(writes), 0);
    cr_assert_eq(PEEK(readers_in), 1);
    park_rwmutex_runlock(&rw);
    finish();
}

Test(rwmutex, a_second_read_lock_waits_behind_a_parked_writer)
{
    park_rwmutex_rlock(&rw);
    SPAWN_PARKED(write_once, NULL);
    cr_assert_eq(park_rwmutex_rlock_timed(&rw, SOON, 0), PARK_TIMEOUT);
    park_rwmutex_runlock(&rw);
    finish();
}

static void write_until_interrupted(UNUSED void *arg)
{
    REQUIRE_EQ(park_rwmutex_lock_timed(&rw, PARK_FOREVER, PARK_INTERRUPTIBLE), PARK_INTR);
}

Test(rwmutex, readers_are_let_in_when_the_last_parked_writer_gives_up)
{
    catch_signals(0);
    park_rwmutex_rlock(&rw);
    struct worker *first = SPAWN_PARKED(write_until_interrupted, NULL);
    struct worker *second = SPAWN_PARKED(write_until_interrupted, NULL);
    SPAWN_PARKED(read_and_stay, NULL);
    signal_and_join(first);
    require_held(false);
    signal_and_join(second);
    AWAIT(PEEK(readers_in) == 1);
    require_held(true);
    park_rwmutex_runlock(&rw);
    finish();
}

Test(rwmutex, a_downgrade_admits_readers_but_no_writer)
{
    park_rwmutex_lock(&rw);
    park_rwmutex_downgrade(&rw);
    require_held(true);
    park_rwmutex_runlock(&rw);

    park_rwmutex_lock(&rw);
    SPAWN_PARKED(write_once, NULL);
    SPAWN_PARKED(read_and_stay, NULL);
    SPAWN_PARKED(read_and_stay, NULL);
    park_rwmutex_downgrade(&rw);
    AWAIT(PEEK(readers_in) == 2);
    POKE(may_leave, true);
    cr_assert_eq(PEEK(writes), 0);
    park_rwmutex_runlock(&rw);
    finish();
    cr_assert_eq(PEEK(writes), 1);
}

/* Readers that overlap, so that the lock is never free by itself. */
static void keep_reading(UNUSED void *arg)
{
    while (!PEEK(may_leave)) {
        park_rwmutex_rlock(&rw);
        ADD(readers_in, 1);
        sleep_for(100 * US + random_below(200 * US));
        park_rwmutex_runlock(&rw);
    }
}

static void keep_writing(UNUSED void *arg)
{
    while (!PEEK(may_leave)) {
        park_rwmutex_lock(&rw);
        ADD(writes, 1);
        sleep_for(100 * US);
        park_rwmutex_unlock(&rw);
    }
}

Test(rwmutex, neither_side_starves_the_other)
{
    for (int i = 0; i < 6; i++)
        SPAWN(keep_reading, NULL);
    for (int i = 0; i < 3; i++)
        SPAWN(keep_writing, NULL);
    for (int turn = 0; turn < 10; turn++) {
        int reads_before = PEEK(readers_in);
        int writes_before = PEEK(writes);
        AWAIT(PEEK(readers_in) > reads_before && PEEK(writes) > writes_before);
    }
    finish();
}

static long halves[2];

static void read_halves(void)
{
    long first = halves[0];
    dawdle();
    REQUIRE_EQ(halves[1], first);
    park_rwmutex_runlock(&rw);
}

static void write_halves(void)
{
    long written = ++halves[0];
    spin_for(random_below(1U << random_below(16)));
    halves[1]++;
    ADD(writes, 1);
    if (random_below(4) != 0) {
        park_rwmutex_unlock(&rw);
        return;
    }
    park_rwmutex_downgrade(&rw);
    REQUIRE_EQ(halves[0], written);
    read_halves();
}

static park_deadline any_deadline(void)
{
    return random_below(2) ? PARK_FOREVER : park_deadline_in(random_below(60 * US));
}

static void use_any_form(UNUSED int thread)
{
    for (int turn = 0; turn < 6; turn++) {
        bool tries = random_below(4) == 0;
        if (random_below(3) == 0) {
            if (tries ? park_rwmutex_trylock(&rw)
                      : park_rwmutex_lock_timed(&rw, any_deadline(), 0) == PARK_OK)
                write_halves();
        } else if (tries ? park_rwmutex_tryrlock(&rw)
                         : park_rwmutex_rlock_timed(&rw, any_deadline(), 0) == PARK_OK) {
            read_halves();
        }
    }
}

static void maybe_bias(void)
{
    if (random_below(2))
        make_biased(&rw);
}

static void require_free(void)
{
    REQUIRE_EQ(rw.state & ~RWMUTEX_BIASED, 0);
    REQUIRE_EQ(halves[1], PEEK(writes));
}

Test(rwmutex, every_mix_of_calls_keeps_exclusion_and_ends_free)
{
    for (int threads = 2; threads <= 8; threads++)
        run_rounds((struct rounds){threads, 200, maybe_bias, use_any_form, require_free});
}
