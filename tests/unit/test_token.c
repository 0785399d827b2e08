/* Stop tokens. */
#include "unit.h"

TestSuite(token, .init = harness_start);

static struct subject subject;
static park_stop token;

static void attempt_with_the_token(void *attempt)
{
    REQUIRE(park_stop_use(&token) == NULL);
    make_attempt(attempt);
}

/* A stoppable call joins the token's queue too. */
static void start(struct attempt *attempt, const struct wait_kind *kind, park_flags flags)
{
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    *attempt = (struct attempt){kind, &subject, true, PARK_FOREVER, flags, PARK_OK, NULL};
    start_attempt(attempt, attempt_with_the_token);
    AWAIT(park_stat(PARK_STAT_PARKS) >= parks + (flags ? 2 : 1));
}

static void stop_two_of_three(const struct wait_kind *kind)
{
    struct attempt attempts[3];
    token = (park_stop)PARK_STOP_INIT;
    block(kind, &subject);
    for (size_t i = 0; i < 3; i++)
        start(&attempts[i], kind, i == 1 ? 0 : PARK_STOPPABLE);
    park_stop_request(&token);
    for (size_t i = 0; i < 3; i += 2) {
        join(attempts[i].worker);
        REQUIRE_EQ(attempts[i].status, PARK_STOPPED);
    }
    finish_attempt(&attempts[1]);
    require_idle(kind, &subject);
}

Test(token, a_request_ends_the_waits_that_heed_it_and_no_other)
{
    for_each_wait(TIMED, stop_two_of_three);
}

static void wake_as_usual(const struct wait_kind *kind)
{
    struct attempt attempt;
    block(kind, &subject);
    start(&attempt, kind, PARK_STOPPABLE);
    finish_attempt(&attempt);
    REQUIRE_EQ(token.requested.state, 0);
}

Test(token, without_a_request_a_wait_succeeds_and_leaves_the_token_alone)
{
    for_each_wait(TIMED, wake_as_usual);
}

static void try_after_the_request(void *kind)
{
    park_stop_use(&token);
    REQUIRE_EQ(pass_timed(kind, &subject, PARK_FOREVER, PARK_STOPPABLE), PARK_STOPPED);
    REQUIRE_EQ(pass_timed(kind, &subject, NO_WAIT, PARK_STOPPABLE), PARK_STOPPED);
    REQUIRE(park_stop_use(NULL) == &token);
    REQUIRE_EQ(pass_timed(kind, &subject, SOON, PARK_STOPPABLE), PARK_TIMEOUT);
}

static void come_late(const struct wait_kind *kind)
{
    block(kind, &subject);
    join(SPAWN(try_after_the_request, (void *)kind));
    kind->release(&subject);
    REQUIRE_EQ(pass_timed(kind, &subject, PARK_FOREVER, PARK_STOPPABLE), PARK_OK);
}

Test(token, after_a_request_only_a_call_that_need_not_wait_succeeds)
{
    cr_assert(!park_stop_is_requested(&token));
    park_stop_request(&token);
    cr_assert(park_stop_is_requested(&token));
    park_stop_use(&token);
    for_each_wait(TIMED, come_late);
}

Test(token, a_stopped_condition_wait_still_waits_for_its_mutex)
{
    struct attempt attempt;
    start(&attempt, wait_named("condition"), PARK_STOPPABLE);
    park_mutex_lock(&subject.guard);
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    park_stop_request(&token);
    await_park(attempt.worker, parks);
    park_mutex_unlock(&subject.guard);
    join(attempt.worker);
    cr_assert_eq(attempt.status, PARK_STOPPED);
}

static void wait_across_processes(void)
{
    static const uint32_t word;
    park_shared_wait(&word, 0, SOON, PARK_STOPPABLE);
}

Test(token, a_wait_between_processes_refuses_the_flag)
{
    if (park_shared_is_supported())
        require_child_dies_saying(wait_across_processes, "cannot be PARK_STOPPABLE");
    else
        require_child_succeeds(wait_across_processes);
}
