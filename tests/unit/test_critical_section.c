#include "unit.h"

TestSuite(critical_section, .init = harness_start);

static park_mutex locks[4];
#define LOW (&locks[0])
#define HIGH (&locks[1])

/* Bit i is set if locks[i] is locked. */
static unsigned held(void)
{
    unsigned bits = 0;
    for (size_t i = 0; i < COUNT_OF(locks); i++)
        bits |= (unsigned)park_mutex_is_locked(&locks[i]) << i;
    return bits;
}

Test(critical_section, nested_ones_hold_their_mutexes_from_begin_to_end)
{
    park_critical_section sections[3];
    park_critical_section_begin(&sections[0], &locks[2]);
    cr_assert_eq(held(), 0x4);
    park_critical_section_begin2(&sections[1], &locks[3], &locks[0]);
    cr_assert_eq(held(), 0xd);
    park_critical_section_begin(&sections[2], &locks[1]);
    cr_assert_eq(held(), 0xf);
    park_critical_section_end(&sections[2]);
    cr_assert_eq(held(), 0xd);
    park_critical_section_end(&sections[1]);
    cr_assert_eq(held(), 0x4);
    park_critical_section_end(&sections[0]);
    cr_assert_eq(held(), 0);
}

Test(critical_section, begin2_takes_the_same_mutex_twice)
{
    park_critical_section section;
    park_critical_section_begin2(&section, LOW, LOW);
    cr_assert_eq(held(), 0x1);
    park_critical_section_end(&section);
    cr_assert_eq(held(), 0);
}

static void pass_both(void *first)
{
    park_critical_section section;
    park_critical_section_begin2(&section, first, first == LOW ? HIGH : LOW);
    REQUIRE_EQ(held(), 0x3);
    park_critical_section_end(&section);
}

Test(critical_section, begin2_locks_in_address_order_whatever_the_argument_order)
{
    for (int first = 0; first < 2; first++) {
        park_mutex_lock(LOW);
        SPAWN_PARKED(pass_both, &locks[first]);
        cr_assert_eq(held(), 0x1);
        park_mutex_unlock(LOW);
        join_all();
        cr_assert_eq(held(), 0);
    }
}

static atomic_int rivals_in;

static void intrude(void *mutex)
{
    park_mutex_lock(mutex);
    ADD(rivals_in, 1);
    park_mutex_unlock(mutex);
}

static void reenter_with_rivals_waiting(park_mutex *a, park_mutex *b)
{
    park_critical_section sections[5];
    POKE(rivals_in, 0);
    park_critical_section_begin2(&sections[0], a, b);
    SPAWN_PARKED(intrude, a);
    SPAWN_PARKED(intrude, b);
    uint64_t wakes = park_stat(PARK_STAT_WAKES);

    park_critical_section_begin(&sections[1], a);
    park_critical_section_begin(&sections[2], b);
    park_critical_section_begin2(&sections[3], b, a);
    park_critical_section_begin2(&sections[4], a, &locks[2]);
    for (int i = 4; i > 0; i--) {
        park_critical_section_end(&sections[i]);
        REQUIRE_EQ(held(), 0x3);
    }
    /* Even an unlock that was undone at once would have woken a rival. */
    REQUIRE_EQ(park_stat(PARK_STAT_WAKES), wakes);
    REQUIRE_EQ(PEEK(rivals_in), 0);
    park_critical_section_end(&sections[0]);
    join_all();
}

Test(critical_section, reentry_lets_no_rival_in_in_either_address_order)
{
    reenter_with_rivals_waiting(LOW, HIGH);
    reenter_with_rivals_waiting(HIGH, LOW);
    cr_assert_eq(held(), 0);
}

static void nest_three(UNUSED void *arg)
{
    park_critical_section sections[3];
    park_critical_section_begin2(&sections[0], &locks[2], &locks[3]);
    park_critical_section_begin(&sections[1], HIGH);
    park_critical_section_begin(&sections[2], LOW);
    REQUIRE_EQ(held(), 0x1);
    park_critical_section_end(&sections[2]);
    REQUIRE_EQ(held(), 0x2);
    park_critical_section_end(&sections[1]);
    REQUIRE_EQ(held(), 0xc);
    park_critical_section_end(&sections[0]);
}

Test(critical_section, waiting_for_one_suspends_the_outer_ones_until_each_is_innermost)
{
    park_mutex_lock(LOW);
    SPAWN_PARKED(nest_three, NULL);
    AWAIT(held() == 0x1);
    park_mutex_unlock(LOW);
    join_all();
    cr_assert_eq(held(), 0);
}

Test(critical_section, suspend_unlocks_all_and_the_last_resume_relocks_the_innermost)
{
    park_critical_section outer;
    park_critical_section inner;
    park_critical_section_begin(&outer, &locks[2]);
    park_critical_section_begin2(&inner, HIGH, LOW);
    park_critical_section_suspend();
    cr_assert_eq(held(), 0);
    park_critical_section_suspend();
    park_critical_section_resume();
    cr_assert_eq(held(), 0);
    park_critical_section_resume();
    cr_assert_eq(held(), 0x3);
    park_critical_section_end(&inner);
    cr_assert_eq(held(), 0x4);
    park_critical_section_end(&outer);
}

Test(critical_section, suspend_and_resume_do_nothing_with_none_open)
{
    park_mutex_lock(LOW);
    park_critical_section_suspend();
    cr_assert_eq(held(), 0x1);
    park_critical_section_resume();
    cr_assert_eq(held(), 0x1);
}

Test(critical_section, a_suspended_one_stays_so_across_another_and_across_a_detached_wait)
{
    park_critical_section outer;
    park_critical_section inner;
    park_critical_section_begin(&outer, LOW);
    park_critical_section_suspend();
    for (int i = 0; i < 2; i++) {
        park_critical_section_begin(&inner, &locks[i]);
        cr_assert_eq(held(), 1U << i);
        park_critical_section_end(&inner);
        cr_assert_eq(held(), 0);
    }
    cr_assert_eq(park_wait_if(&outer, always, NULL, SOON, PARK_DETACH), PARK_TIMEOUT);
    cr_assert_eq(held(), 0);
    park_critical_section_resume();
    cr_assert_eq(held(), 0x1);
    park_critical_section_end(&outer);
}

Test(critical_section, a_reentered_one_locks_for_itself_after_a_suspension)
{
    park_critical_section outer;
    park_critical_section inner;
    park_critical_section_begin2(&outer, LOW, HIGH);
    park_critical_section_begin(&inner, HIGH);
    park_critical_section_suspend();
    cr_assert_eq(held(), 0);
    park_critical_section_resume();
    cr_assert(park_mutex_is_locked(HIGH));
    park_critical_section_end(&inner);
    cr_assert_eq(held(), 0x3);
    park_critical_section_end(&outer);
    cr_assert_eq(held(), 0);
}

static void attempt_in_a_section(void *attempt)
{
    park_critical_section section;
    park_critical_section_begin2(&section, LOW, HIGH);
    make_attempt(attempt);
    REQUIRE_EQ(held(), 0x3);
    park_critical_section_end(&section);
}

static void wait_in_a_section(const struct wait_kind *kind)
{
    static struct subject subject;
    for (park_flags flags = 0; flags <= PARK_DETACH; flags += PARK_DETACH) {
        struct attempt attempt = {kind, &subject, .timed = true, .deadline = PARK_FOREVER,
                                  .flags = flags};
        block(kind, &subject);
        start_attempt(&attempt, attempt_in_a_section);
        AWAIT(is_asleep(attempt.worker));
        AWAIT(held() == (flags ? 0 : 0x3));
        finish_attempt(&attempt);
    }
}

Test(critical_section, only_a_detached_wait_suspends_it)
{
    for_each_wait(TIMED, wait_in_a_section);
}

static park_cond cond;
static int turns;

static void take_turns(int thread)
{
    for (int turn = thread; turn < 900; turn += 3) {
        park_critical_section outer;
        park_critical_section inner;
        park_critical_section_begin(&outer, &locks[2]);
        park_critical_section_begin2(&inner, LOW, &locks[random_below(3)]);
        while (turns != turn) {
            park_deadline deadline = thread ? PARK_FOREVER : park_deadline_in(random_below(20000));
            park_cond_wait_timed(&cond, LOW, deadline, PARK_DETACH);
        }
        turns++;
        park_cond_broadcast(&cond);
        park_critical_section_end(&inner);
        park_critical_section_end(&outer);
    }
}

Test(critical_section, a_detached_condition_wait_may_use_its_mutex)
{
    run_together(3, take_turns);
    cr_assert_eq(turns, 900);
    cr_assert_eq(held(), 0);
}

static long balances[COUNT_OF(locks)];
static atomic_long expected[COUNT_OF(locks)];

static void pay(size_t from, size_t to)
{
    long balance = balances[from];
    dawdle();
    balances[from] = balance - 1;
    balances[to] += 2;
    ADD(expected[from], -1);
    ADD(expected[to], 2);
}

/* NOLINTNEXTLINE(misc-no-recursion): one call for each level of nesting. */
static void nest_at_random(int depth)
{
    park_critical_section section;
    size_t from = random_below(COUNT_OF(locks));
    size_t to = random_below(2) ? from : random_below(COUNT_OF(locks));
    if (from == to)
        park_critical_section_begin(&section, &locks[from]);
    else
        park_critical_section_begin2(&section, &locks[from], &locks[to]);
    pay(from, to);
    bool suspends = random_below(8) == 0;
    if (suspends)
        park_critical_section_suspend();
    if (depth > 0)
        nest_at_random(depth - 1);
    if (suspends)
        park_critical_section_resume();
    pay(to, from);
    park_critical_section_end(&section);
}

static void trade(UNUSED int thread)
{
    for (int turn = 0; turn < 5; turn++)
        nest_at_random((int)random_below(4));
}

Test(critical_section, random_nesting_never_deadlocks_and_the_innermost_is_always_held)
{
    run_rounds((struct rounds){6, 150, NULL, trade, NULL});
    for (size_t i = 0; i < COUNT_OF(locks); i++)
        cr_assert_eq(balances[i], PEEK(expected[i]));
    cr_assert_eq(held(), 0);
}
