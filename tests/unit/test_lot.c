/* The public parking lot. */
#include "unit.h"

#include <string.h>
#include <sys/mman.h>

TestSuite(lot, .init = harness_start);

static uint8_t word;

static void record(void *result, park_unparked unparked)
{
    *(park_unparked *)result = unparked;
}

static void park_on_word(void *arg)
{
    REQUIRE_EQ(park_wait(&word, &(uint8_t){0}, 1, arg, PARK_FOREVER, 0), PARK_OK);
}

Test(lot, compares_exactly_the_given_bytes)
{
    for (size_t size = 1; size <= 8; size *= 2) {
        for (size_t differing = 0; differing < 16; differing++) {
            _Alignas(8) uint8_t actual[16] = {1, 2, 3, 4, 5, 6, 7, 8, 9};
            _Alignas(8) uint8_t expected[17];
            /* Only `address` needs to be aligned. */
            memcpy(expected + 1, actual, sizeof actual);
            actual[differing] ^= 0x80;
            cr_assert_eq(park_wait(actual, expected + 1, size, NULL, NO_WAIT, 0),
                         differing < size ? PARK_AGAIN : PARK_TIMEOUT);
        }
    }
}

static bool count_and_refuse(void *calls)
{
    ++*(int *)calls;
    return false;
}

Test(lot, a_failed_check_returns_again_without_queueing)
{
    int calls = 0;
    cr_assert_eq(park_wait_if(&word, count_and_refuse, &calls, PARK_FOREVER, 0), PARK_AGAIN);
    cr_assert_eq(calls, 1);
    cr_assert_eq(park_wait(&word, &(uint8_t){1}, 1, NULL, PARK_FOREVER, 0), PARK_AGAIN);
    cr_assert_eq(park_stat(PARK_STAT_PARKS), 0);
}

Test(lot, unparking_nobody_still_runs_the_callback_and_is_not_remembered)
{
    park_unparked unparked = {&word, true, true};
    cr_assert_not(park_unpark_one(&word, record, &unparked));
    cr_assert(!unparked.arg && !unparked.found && !unparked.more);
    cr_assert_not(park_unpark_one(&word, NULL, NULL));
    cr_assert_eq(park_unpark_all(&word), 0);
    cr_assert_eq(park_wait_if(&word, always, NULL, SOON, 0), PARK_TIMEOUT);
    cr_assert_eq(park_unpark_all(&word), 0);
}

Test(lot, unpark_one_serves_waiters_in_order_with_their_arguments)
{
    static char args[4];
    struct worker *waiters[4];
    for (int i = 0; i < 4; i++)
        waiters[i] = SPAWN_PARKED(park_on_word, &args[i]);
    for (int i = 0; i < 4; i++) {
        park_unparked unparked;
        cr_assert(park_unpark_one(&word, record, &unparked));
        cr_assert(unparked.found && unparked.arg == &args[i]);
        cr_assert_eq(unparked.more, i < 3);
        join(waiters[i]);
    }
}

Test(lot, unpark_all_wakes_and_counts_everybody)
{
    for (int i = 0; i < 50; i++)
        SPAWN(park_on_word, NULL);
    AWAIT(park_stat(PARK_STAT_PARKS) == 50);
    cr_assert_eq(park_unpark_all(&word), 50);
    cr_assert_eq(park_unpark_all(&word), 0);
    join_all();
}

static void deliver_slowly(UNUSED void *arg, park_unparked unparked)
{
    spin_for(MS);
    *(int *)unparked.arg = 42;
}

static void await_delivery(UNUSED void *arg)
{
    int letter = 0;
    park_on_word(&letter);
    REQUIRE_EQ(letter, 42);
}

Test(lot, a_waiter_returns_only_after_the_callback_and_sees_its_writes)
{
    SPAWN_PARKED(await_delivery, NULL);
    cr_assert(park_unpark_one(&word, deliver_slowly, NULL));
    join_all();
}

Test(lot, an_address_is_only_a_key)
{
    char *page = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    cr_assert(page != MAP_FAILED);
    SPAWN_PARKED(park_on_address, page + 1);
    SPAWN_PARKED(park_on_address, page + 1);
    cr_assert(park_unpark_one(page + 1, NULL, NULL));
    cr_assert_eq(park_unpark_all(page + 1), 1);
    join_all();
}

static void share_an_address(const struct wait_kind *kind)
{
    static struct subject subject;
    struct attempt attempt = {kind, &subject, .timed = false};
    if (strncmp(kind->name, "park_wait", strlen("park_wait")) == 0)
        return;
    block(kind, &subject);
    struct worker *outsider = SPAWN_PARKED(park_on_address, &subject);
    start_attempt(&attempt, make_attempt);
    finish_attempt(&attempt);
    REQUIRE(!PEEK(outsider->finished));

    block(kind, &subject);
    start_attempt(&attempt, make_attempt);
    REQUIRE_EQ(park_unpark_all(&subject), 1);
    REQUIRE(!park_unpark_one(&subject, NULL, NULL));
    finish_attempt(&attempt);
    join(outsider);
}

Test(lot, its_waiters_never_meet_those_of_a_primitive_at_the_same_address)
{
    for_each_wait(IN_LOT, share_an_address);
}

enum {
    PARKERS = 4
};
static atomic_int parkers_done;
static atomic_long dequeued;
static atomic_long woken;

static void park_briefly_or_unpark(int thread)
{
    if (thread < PARKERS) {
        for (int turn = 0; turn < 3000; turn++) {
            park_deadline deadline = park_deadline_in(US + random_below(49 * US));
            park_status status = park_wait_if(&word, always, NULL, deadline, 0);
            REQUIRE(status == PARK_OK || (status == PARK_TIMEOUT && park_now() >= deadline.ns));
            ADD(woken, status == PARK_OK);
        }
        ADD(parkers_done, 1);
    }
    while (thread >= PARKERS && PEEK(parkers_done) < PARKERS) {
        ADD(dequeued, (long)park_unpark_all(&word));
        sleep_for(random_below(40 * US));
        ADD(dequeued, park_unpark_one(&word, NULL, NULL));
    }
}

Test(lot, a_timeout_that_races_an_unpark_is_ok_exactly_if_it_was_dequeued)
{
    run_together(PARKERS + 2, park_briefly_or_unpark);
    cr_assert_eq(PEEK(woken), PEEK(dequeued));
    cr_assert_eq(park_stat(PARK_STAT_WAKES), (uint64_t)PEEK(dequeued));
    cr_assert_eq(park_unpark_all(&word), 0);
}
