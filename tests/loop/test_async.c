/* Bare waits: <park/async.h> with no task around it. */
#include "sources.h"

#include <string.h>

TestSuite(async, .init = loop_start);

static park_async wait;
static int wakes;

static void count_wake(uint64_t first, uint64_t second)
{
    REQUIRE(first == 1 && second == 2);
    wakes++;
}

static bool poll_wait(void)
{
    park_deadline timer;
    return park_async_poll(&wait, NULL, &timer);
}

static void poll_in_the_child(void)
{
    REQUIRE(!poll_wait());
    release(NULL);
    REQUIRE(wakes == 1 && poll_wait());
}

static void cancel_in_the_child(void)
{
    park_async_cancel(&wait);
    SPAWN_PARKED(wait_as_a_thread, NULL);
    release(NULL);
    join_all();
}

Test(async, a_bare_wait_can_be_polled_or_cancelled_in_a_forked_child)
{
    FOR_EACH_KIND(EVENT)
    {
        memset(&wait, 0xff, sizeof wait);
        park_async_begin(&wait, sources[kind], (park_async_waker){count_wake, 1, 2});
        REQUIRE(!poll_wait());
        require_child_succeeds(poll_in_the_child);
        require_child_succeeds(cancel_in_the_child);
        park_async_cancel(&wait);
        park_async_cancel(&wait);
    }
}

static void cancel_and_find_it_free(void)
{
    park_async_cancel(&wait);
    REQUIRE(park_async_try(sources[kind], NULL));
}

static void cancel_an_offer_in_a_child(void)
{
    park_async_begin(&wait, sources[kind], (park_async_waker){count_wake, 1, 2});
    REQUIRE(!poll_wait());
    /* Its turn begins when it has been woken in vain. */
    release(NULL);
    wait_as_a_thread(NULL);
    REQUIRE(!poll_wait());
    sleep_for(1100 * US);
    release(NULL);
    REQUIRE(park_sem_value(&sem) == 0 && park_mutex_is_locked(&mutex));
    require_child_succeeds(cancel_and_find_it_free);
    cancel_and_find_it_free();
}

Test(async, a_cancel_gives_back_what_was_on_offer_at_a_fork)
{
    block_all();
    kind = SEM;
    cancel_an_offer_in_a_child();
    kind = MUTEX;
    cancel_an_offer_in_a_child();
}

Test(async, a_bare_wait_that_has_ended_may_move_and_still_be_cancelled)
{
    _Alignas(64) uint64_t room[COUNT_OF(wait.opaque) + 8];
    memset(&wait, 0xff, sizeof wait);
    park_async_begin(&wait, sources[EVENT], (park_async_waker){count_wake, 1, 2});
    cr_assert(!poll_wait());
    park_async_cancel(&wait);
    for (size_t offset = 0; offset < 8; offset++) {
        park_async_cancel(memcpy(&room[offset], &wait, sizeof wait));
        REQUIRE_EQ(memcmp(&room[offset], &wait, sizeof wait), 0);
    }
}

static void poll_after_the_end(void)
{
    poll_wait();
}

static void try_an_unknown_source(void)
{
    REQUIRE(park_async_try((park_source){0, &event}, NULL));
}

Test(async, misuse_of_a_bare_wait_aborts_and_names_the_cause)
{
    require_misuse(poll_after_the_end, "park_async_poll", "the wait has ended, or has not begun",
                   &wait);
    require_misuse(try_an_unknown_source, "park_async_try", "unknown kind of source", &event);
}
