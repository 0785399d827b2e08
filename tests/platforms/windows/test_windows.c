/* What only the windows backend has to get right. */
#ifdef _WIN32
#include "unit.h"

#include <windows.h>

TestSuite(windows, .init = harness_start);

static struct subject subject;

static void time_out(void *attempt)
{
    SetLastError(ERROR_DISK_FULL);
    make_attempt(attempt);
    REQUIRE_EQ(GetLastError(), ERROR_DISK_FULL);
}

/* On a new thread, whose first use of libpark also sets up its thread-local variables. */
static void keeps_last_error(const struct wait_kind *kind)
{
    struct attempt attempt = {kind, &subject, .timed = true, .deadline = park_deadline_in(5 * MS)};
    block(kind, &subject);
    join(SPAWN(time_out, &attempt));
    REQUIRE_EQ(attempt.status, PARK_TIMEOUT);
    kind->release(&subject);
}

Test(windows, a_wait_that_times_out_keeps_the_last_error)
{
    for_each_wait(TIMED, keeps_last_error);
}

static void wait_for_49_days(void *event)
{
    /* In milliseconds it is 2^32, which a DWORD would hold as 0. */
    park_deadline deadline = park_deadline_in((INT64_C(1) << 32) * MS);
    REQUIRE_EQ(park_event_wait_timed(event, deadline, 0), PARK_OK);
}

Test(windows, a_timeout_beyond_32_bits_of_milliseconds_still_sleeps)
{
    static park_event event;
    struct worker *waiter = SPAWN_PARKED(wait_for_49_days, &event);
    AWAIT(is_asleep(waiter));
    park_event_notify(&event);
    join(waiter);
}
#endif
