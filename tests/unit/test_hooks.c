/* The host runtime's hooks and PARK_DETACH. */
#include "unit.h"

TestSuite(hooks, .init = harness_start);

static struct subject subject;
static atomic_int detaches;
static atomic_int attaches;
static _Thread_local bool detached;

static void count_detach(void *context)
{
    REQUIRE(context == &subject && !detached);
    detached = true;
    ADD(detaches, 1);
}

static void count_attach(void *context)
{
    REQUIRE(context == &subject && detached);
    detached = false;
    ADD(attaches, 1);
}

static const park_hooks counting = {count_detach, count_attach, &subject};

static void require_calls(int detach_calls, int attach_calls)
{
    REQUIRE_EQ(atomic_exchange(&detaches, 0), detach_calls);
    REQUIRE_EQ(atomic_exchange(&attaches, 0), attach_calls);
}

static void start_detached(struct attempt *attempt, const struct wait_kind *kind)
{
    *attempt = (struct attempt){kind, &subject, .timed = kind->traits & TIMED,
                                .deadline = PARK_FOREVER, .flags = PARK_DETACH};
    block(kind, &subject);
    start_attempt(attempt, make_attempt);
}

static void wait_detached(const struct wait_kind *kind)
{
    struct attempt attempt;
    start_detached(&attempt, kind);
    AWAIT(PEEK(detaches) > 0);
    REQUIRE_EQ(PEEK(attaches), 0);
    finish_attempt(&attempt);
    require_calls(1, 1);
}

Test(hooks, run_once_each_around_a_detached_wait)
{
    park_set_hooks(&counting);
    for_each_wait(TIMED, wait_detached);
}

static void attempt_soon(void *attempt)
{
    ((struct attempt *)attempt)->deadline = SOON;
    make_attempt(attempt);
}

static void time_out_detached(const struct wait_kind *kind)
{
    struct attempt attempt = {kind, &subject, .timed = true, .flags = PARK_DETACH};
    block(kind, &subject);
    /* A thread that stalls until its deadline has no sleep to detach for. */
    note_wait("a timed wait that runs the detach hook");
    while (PEEK(detaches) == 0) {
        join(SPAWN(attempt_soon, &attempt));
        REQUIRE_EQ(attempt.status, PARK_TIMEOUT);
    }
    kind->release(&subject);
    require_calls(1, 1);
}

Test(hooks, attach_also_follows_a_timeout)
{
    park_set_hooks(&counting);
    for_each_wait(TIMED, time_out_detached);
}

static void avoid_hooks(const struct wait_kind *kind)
{
    sleep_and_wake(kind);
    block(kind, &subject);
    kind->release(&subject);
    REQUIRE_EQ(pass_timed(kind, &subject, PARK_FOREVER, PARK_DETACH), PARK_OK);
    require_calls(0, 0);
}

Test(hooks, do_not_run_without_the_flag_or_without_a_wait)
{
    park_set_hooks(&counting);
    for_each_wait(TIMED, avoid_hooks);
}

Test(hooks, run_around_the_wait_for_a_critical_section)
{
    park_set_hooks(&counting);
    wait_detached(wait_named("critical section"));
}

static void count(void *calls)
{
    ADD(*(atomic_int *)calls, 1);
}

/* With no hook to see, the suspension of a section shows that the thread has begun to detach. */
static void wait_in_a_section(void *mutex)
{
    park_critical_section section;
    park_critical_section_begin(&section, mutex);
    REQUIRE_EQ(park_wait_if(mutex, always, NULL, PARK_FOREVER, PARK_DETACH), PARK_OK);
    park_critical_section_end(&section);
}

static void wait_with_hooks(const park_hooks *hooks)
{
    park_set_hooks(hooks);
    SPAWN_PARKED(wait_in_a_section, &subject.mutex);
    AWAIT(!park_mutex_is_locked(&subject.mutex));
    REQUIRE(park_unpark_one(&subject.mutex, NULL, NULL));
    join_all();
}

Test(hooks, either_may_be_null_and_both_may_be_removed)
{
    wait_with_hooks(&(park_hooks){.detach = count, .context = &detaches});
    require_calls(1, 0);
    wait_with_hooks(&(park_hooks){.attach = count, .context = &attaches});
    require_calls(0, 1);
    park_set_hooks(&counting);
    wait_with_hooks(NULL);
    require_calls(0, 0);
}

Test(hooks, a_wait_attaches_through_those_that_detached_it)
{
    struct attempt attempt;
    park_set_hooks(&counting);
    start_detached(&attempt, wait_named("mutex"));
    AWAIT(PEEK(detaches) == 1);
    park_set_hooks(NULL);
    finish_attempt(&attempt);
    require_calls(1, 1);
}

/* Both take the lock of the bucket that the thread waits in. */
static void use_the_bucket(void *context)
{
    count_detach(context);
    park_unpark_all(same_bucket(&subject));
}

static void wait_inside_the_hook(void *context)
{
    REQUIRE_EQ(park_wait_if(same_bucket(&subject), always, NULL, SOON, PARK_DETACH), PARK_TIMEOUT);
    count_attach(context);
}

Test(hooks, may_use_the_lot_and_a_wait_inside_one_runs_no_hook)
{
    park_set_hooks(&(park_hooks){use_the_bucket, wait_inside_the_hook, &subject});
    for_each_wait(TIMED, wait_detached);
}

static void signal_as_it_unlocks(void *cond)
{
    park_cond_signal(cond);
}

static void require_detached(UNUSED void *lock)
{
    REQUIRE(detached);
}

Test(hooks, a_condition_wait_that_never_slept_still_detaches_before_it_relocks)
{
    park_cond cond = {0};
    park_set_hooks(&counting);
    cr_assert_eq(park_cond_wait_with(&cond, signal_as_it_unlocks, require_detached, &cond,
                                     PARK_FOREVER, PARK_DETACH),
                 PARK_OK);
    require_calls(1, 1);
}

static atomic_bool may_attach;

static void stall(void *context)
{
    count_attach(context);
    AWAIT(PEEK(may_attach));
}

static park_mutex mutexes[BUCKETS + 1];

static void pass_detached(void *mutex)
{
    REQUIRE_EQ(park_mutex_lock_timed(mutex, PARK_FOREVER, PARK_DETACH), PARK_OK);
    park_mutex_unlock(mutex);
}

static void pass_attached(void *mutex)
{
    park_mutex_lock(mutex);
    park_mutex_unlock(mutex);
}

Test(hooks, a_waiter_stuck_in_attach_owns_its_lock_and_leaves_the_bucket_usable)
{
    park_mutex *handed = &mutexes[0];
    park_mutex *neighbour = &mutexes[BUCKETS];
    park_set_hooks(&(park_hooks){count_detach, stall, &subject});
    park_mutex_lock(handed);
    SPAWN_PARKED(pass_detached, handed);
    AWAIT(PEEK(detaches) == 1);
    park_mutex_unlock_fair(handed);
    AWAIT(PEEK(attaches) == 1);
    cr_assert_eq(park_mutex_lock_timed(handed, SOON, 0), PARK_TIMEOUT);

    park_mutex_lock(neighbour);
    struct worker *other = SPAWN_PARKED(pass_attached, neighbour);
    park_mutex_unlock(neighbour);
    join(other);

    SPAWN_PARKED(pass_attached, handed);
    POKE(may_attach, true);
    join_all();
    cr_assert_eq(handed->state, 0);
}

static park_mutex global_lock;
static long bytecodes;

static void drop_global_lock(void *lock)
{
    park_mutex_unlock(lock);
}

static void take_global_lock(void *lock)
{
    park_mutex_lock(lock);
}

/* It holds an object's lock while it asks for the global one, and the other way round. */
static void interpret(int thread)
{
    park_mutex_lock(&global_lock);
    for (int turn = 0; turn < 500; turn++) {
        park_critical_section section;
        if (thread % 2)
            park_critical_section_begin(&section, &mutexes[0]);
        else
            REQUIRE_EQ(park_mutex_lock_timed(&mutexes[0], PARK_FOREVER, PARK_DETACH), PARK_OK);
        park_mutex_unlock(&global_lock);
        dawdle();
        park_mutex_lock(&global_lock);
        if (thread % 2)
            park_critical_section_end(&section);
        else
            park_mutex_unlock(&mutexes[0]);
        bytecodes++;
    }
    park_mutex_unlock(&global_lock);
}

Test(hooks, let_an_interpreter_wait_for_objects_under_its_global_lock)
{
    park_set_hooks(&(park_hooks){drop_global_lock, take_global_lock, &global_lock});
    run_together(6, interpret);
    cr_assert_eq(bytecodes, 6 * 500);
}
