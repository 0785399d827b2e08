#include "unit.h"

#include <string.h>

TestSuite(seqlock, .init = harness_start);

static park_seqlock lock;

Test(seqlock, a_read_is_valid_until_a_write_begins)
{
    uint32_t ticket = park_seqlock_begin_read(&lock);
    cr_assert(park_seqlock_end_read(&lock, ticket));
    cr_assert_eq(lock.state, 0);
    park_seqlock_lock_write(&lock);
    cr_assert_not(park_seqlock_end_read(&lock, ticket));
    park_seqlock_unlock_write(&lock);
    cr_assert_not(park_seqlock_end_read(&lock, ticket));
    cr_assert(park_seqlock_end_read(&lock, park_seqlock_begin_read(&lock)));
}

static void begin_read(void *ticket)
{
    *(uint32_t *)ticket = park_seqlock_begin_read(&lock);
}

Test(seqlock, an_abandoned_write_spoils_no_read_and_wakes_readers)
{
    uint32_t early = park_seqlock_begin_read(&lock);
    park_seqlock_lock_write(&lock);
    park_seqlock_abandon_write(&lock);
    cr_assert(park_seqlock_end_read(&lock, early));

    uint32_t late;
    park_seqlock_lock_write(&lock);
    SPAWN_PARKED(begin_read, &late);
    park_seqlock_abandon_write(&lock);
    join_all();
    cr_assert(park_seqlock_end_read(&lock, early));
    cr_assert(park_seqlock_end_read(&lock, late));
}

Test(seqlock, the_count_wraps_with_or_without_waiters)
{
    for (int waiters = 0; waiters < 2; waiters++) {
        lock.state = 0U - PARK_SEQLOCK_STEP;
        uint32_t early = park_seqlock_begin_read(&lock);
        uint32_t late;
        park_seqlock_lock_write(&lock);
        if (waiters)
            SPAWN_PARKED(begin_read, &late);
        park_seqlock_unlock_write(&lock);
        join_all();
        cr_assert_not(park_seqlock_end_read(&lock, early));
        cr_assert_eq(lock.state, 0);
    }
}

enum {
    SPAN = 48
};

static void require_exact_copy(void (*copy)(void *, const void *, size_t), size_t to, size_t from,
                               size_t size)
{
    _Alignas(8) uint8_t source[SPAN];
    _Alignas(8) uint8_t actual[SPAN] = {0};
    uint8_t expected[SPAN] = {0};
    for (size_t i = 0; i < SPAN; i++)
        source[i] = (uint8_t)(i + 1);
    memcpy(expected + to, source + from, size);
    copy(actual + to, source + from, size);
    REQUIRE_EQ(memcmp(actual, expected, SPAN), 0);
}

Test(seqlock, load_and_store_copy_exactly_any_size_at_any_alignment)
{
    for (size_t size = 0; size <= 33; size++) {
        for (size_t offsets = 0; offsets < 64; offsets++) {
            require_exact_copy(park_seqlock_load, offsets / 8, offsets % 8, size);
            require_exact_copy(park_seqlock_store, offsets / 8, offsets % 8, size);
        }
    }
}

enum {
    WRITERS = 2,
    WRITES = 4000
};

/* Every element holds the number of finished writes. */
static struct payload {
    uint16_t copies[21];
} shared;

static void write_often(void)
{
    for (int write = 0; write < WRITES; write++) {
        park_seqlock_lock_write(&lock);
        uint16_t next = shared.copies[0] + 1;
        for (size_t i = 0; i < COUNT_OF(shared.copies); i++) {
            park_seqlock_store(&shared.copies[i], &next, sizeof next);
            if (i == 10)
                dawdle();
        }
        park_seqlock_unlock_write(&lock);
        dawdle();
    }
}

static void read_until_the_last_write(void)
{
    for (uint16_t latest = 0; latest < WRITERS * WRITES;) {
        struct payload copy;
        uint32_t ticket = park_seqlock_begin_read(&lock);
        dawdle();
        park_seqlock_load(&copy, &shared, sizeof copy);
        if (!park_seqlock_end_read(&lock, ticket))
            continue;
        REQUIRE(copy.copies[0] >= latest);
        latest = copy.copies[0];
        for (size_t i = 0; i < COUNT_OF(copy.copies); i++)
            REQUIRE_EQ(copy.copies[i], latest);
    }
}

static void write_or_read(int thread)
{
    if (thread < WRITERS)
        write_often();
    else
        read_until_the_last_write();
}

Test(seqlock, readers_accept_no_torn_or_stale_copy)
{
    run_together(WRITERS + 3, write_or_read);
    cr_assert_eq(shared.copies[0], WRITERS * WRITES);
}
