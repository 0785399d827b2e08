/* Private parks, through the ring and through the futex call. */
#include "selftest.h"

#include "runtime/process.h"

static uint32_t word;

static void park_many(struct task *tasks, size_t count, uint32_t *on)
{
    for (size_t i = 0; i < count; i++) {
        tasks[i] = (struct task){.body = do_park, .cap = park_space(), .word = on};
        start_blocked(&tasks[i]);
    }
}

static void expect_all(struct task *tasks, size_t count, int64_t result)
{
    for (size_t i = 0; i < count; i++)
        CHECK_EQ(finish(&tasks[i]), result);
}

TEST(park_on_another_value_is_a_mismatch)
{
    CHECK_EQ(cap_park(park_space(), &word, 1, CAP_FOREVER), CAP_PARK_VALUE_MISMATCH);
    CHECK_EQ(cap_park(park_space(), &word, 1, 0), CAP_PARK_VALUE_MISMATCH);
}

TEST(park_with_no_time_times_out_at_once)
{
    CHECK_EQ(cap_park(park_space(), &word, 0, 0), CAP_PARK_TIMED_OUT);
    CHECK_EQ(cap_unpark(park_space(), &word, 1), 0);
}

TEST(park_times_out_no_earlier_than_asked)
{
    for (uint64_t timeout = 1; timeout < 20 * MILLISECOND; timeout *= 10) {
        uint64_t began = now();
        CHECK_EQ(cap_park(park_space(), &word, 0, timeout), CAP_PARK_TIMED_OUT);
        CHECK(now() - began >= timeout);
    }
    CHECK_EQ(cap_unpark(park_space(), &word, 1), 0);
}

TEST(park_with_the_longest_finite_timeout_waits)
{
    struct task task = {
        .body = do_park, .cap = park_space(), .word = &word, .timeout = CAP_FOREVER - 1};
    start_blocked(&task);
    sleep_for(2 * MILLISECOND);
    CHECK_EQ(cap_unpark(park_space(), &word, 1), 1);
    CHECK_EQ(finish(&task), CAP_PARK_WOKEN);
}

/* As the ring client does while another thread is in its way. */
static int64_t back_off_and_park(struct task *task)
{
    for (unsigned round = 0; round < 50; round++)
        capos_platform_yield(&capos_this_caller, round);
    return do_park(task);
}

TEST(back_off_in_the_ring_client_is_not_taken_for_a_park)
{
    struct task task = {.body = back_off_and_park, .cap = park_space(), .word = &word};
    start_blocked(&task);
    CHECK_EQ(cap_unpark(park_space(), &word, 1), 1);
    CHECK_EQ(finish(&task), CAP_PARK_WOKEN);
}

TEST(wake_one_takes_the_longest_waiter)
{
    struct task tasks[3];
    park_many(tasks, COUNT(tasks), &word);
    for (size_t i = 0; i < COUNT(tasks); i++) {
        CHECK_EQ(cap_unpark(park_space(), &word, 1), 1);
        CHECK_EQ(finish(&tasks[i]), CAP_PARK_WOKEN);
    }
}

TEST(wake_many_takes_at_most_its_count)
{
    struct task tasks[5];
    park_many(tasks, COUNT(tasks), &word);
    CHECK_EQ(cap_unpark(park_space(), &word, 3), 3);
    expect_all(tasks, 3, CAP_PARK_WOKEN);
    CHECK_EQ(cap_unpark(park_space(), &word, 3), 2);
    expect_all(tasks + 3, 2, CAP_PARK_WOKEN);
}

TEST(one_wake_frees_100_waiters)
{
    static struct task tasks[100];
    park_many(tasks, COUNT(tasks), &word);
    CHECK_EQ(cap_unpark(park_space(), &word, UINT32_MAX), COUNT(tasks));
    expect_all(tasks, COUNT(tasks), CAP_PARK_WOKEN);
}

TEST(interrupt_ends_a_park)
{
    struct task task;
    park_many(&task, 1, &word);
    OK(thread_control(CAP_THREAD_INTERRUPT, task.id));
    CHECK_EQ(finish(&task), CAP_PARK_INTERRUPTED);
    CHECK_EQ(cap_unpark(park_space(), &word, 1), 0);
}

TEST(release_of_the_last_park_space_leaves_its_waiter_valid)
{
    struct task task;
    park_many(&task, 1, &word);
    OK(cap_release(task.cap));
    CHECK_EQ(cap_unpark(task.cap, &word, 1), CAP_ERR_STALE_CAP);
    CHECK(is_blocked(&task));

    /* A join would need the ParkSpace. */
    OK(thread_control(CAP_THREAD_INTERRUPT, task.id));
    while (thread_control(CAP_THREAD_IS_BLOCKED, task.id) >= 0)
        cap_yield();
    CHECK_EQ(task.result, CAP_PARK_INTERRUPTED);
}

/* Says when they are all parked, and goes on when it is told to. */
ROLE(park_eight)
{
    static struct task tasks[8];
    uint32_t *fixed = map(FREE_ADDRESS, CAP_PAGE_SIZE, CAP_NONE, 0);
    park_many(tasks, COUNT(tasks), fixed);

    struct cap_message order = {0};
    OK(cap_call(first_cap(), CAP_FOREVER, &order));
    if (order.words[0] != 0)
        exit((int)order.words[0]);
    CHECK_EQ(cap_unpark(park_space(), fixed, UINT32_MAX), COUNT(tasks));
    expect_all(tasks, COUNT(tasks), CAP_PARK_WOKEN);
}

static uint32_t spawn_parked(uint64_t *ticket)
{
    uint32_t endpoint = new_endpoint();
    uint32_t child = spawn("park_eight", endpoint, CAP_NONE);
    struct cap_message message;
    OK(cap_recv(endpoint, CAP_FOREVER, &message));
    *ticket = message.ticket;
    return child;
}

TEST(exit_drains_the_waiters)
{
    uint64_t ticket;
    uint32_t child = spawn_parked(&ticket);
    reply(ticket, 42);
    CHECK_EQ(reap(child), 42);
}

TEST(kill_drains_the_waiters)
{
    uint64_t ticket;
    CHECK_EQ(kill_and_reap(spawn_parked(&ticket)), CAP_EXIT_KILLED);
}

TEST(two_processes_at_one_address_do_not_meet)
{
    uint64_t ticket;
    uint32_t child = spawn_parked(&ticket);
    struct task own;
    park_many(&own, 1, map(FREE_ADDRESS, CAP_PAGE_SIZE, CAP_NONE, 0));
    CHECK_EQ(cap_unpark(park_space(), own.word, UINT32_MAX), 1);
    CHECK_EQ(finish(&own), CAP_PARK_WOKEN);

    park_many(&own, 1, own.word);
    reply(ticket, 0);
    CHECK_EQ(reap(child), 0);
    CHECK_EQ(cap_unpark(park_space(), own.word, UINT32_MAX), 1);
    CHECK_EQ(finish(&own), CAP_PARK_WOKEN);
}

TEST(unmap_interrupts_its_range_before_the_address_is_reused)
{
    const size_t words = CAP_PAGE_SIZE / sizeof word;
    uint32_t *pages = map(0, 3 * CAP_PAGE_SIZE, CAP_NONE, 0);
    struct task inside[2];
    struct task outside[2];
    park_many(&outside[0], 1, pages + words - 1);
    park_many(&inside[0], 1, pages + words);
    park_many(&inside[1], 1, pages + 2 * words - 1);
    park_many(&outside[1], 1, pages + 2 * words);

    OK(cap_unmap(pages + words, CAP_PAGE_SIZE));
    map((uintptr_t)(pages + words), CAP_PAGE_SIZE, CAP_NONE, 0);
    for (size_t i = 0; i < 2; i++) {
        CHECK_EQ(cap_unpark(park_space(), inside[i].word, 1), 0);
        CHECK_EQ(cap_unpark(park_space(), outside[i].word, 1), 1);
    }
    expect_all(inside, 2, CAP_PARK_INTERRUPTED);
    expect_all(outside, 2, CAP_PARK_WOKEN);
}

TEST(revoke_interrupts_but_write_protection_does_not)
{
    struct task task;
    park_many(&task, 1, map(0, CAP_PAGE_SIZE, CAP_NONE, 0));
    OK(cap_protect(task.word, CAP_PAGE_SIZE, CAP_PROT_READ));
    CHECK_EQ(cap_unpark(park_space(), task.word, 1), 1);
    CHECK_EQ(finish(&task), CAP_PARK_WOKEN);

    park_many(&task, 1, task.word);
    OK(cap_protect(task.word, CAP_PAGE_SIZE, 0));
    CHECK_EQ(finish(&task), CAP_PARK_INTERRUPTED);
    CHECK_EQ(cap_park(park_space(), task.word, 0, 0), CAP_ERR_BAD_ADDRESS);
}

TEST(futex_wait_compares_and_times_out)
{
    CHECK_EQ(cap_futex(park_space(), CAP_FUTEX_WAIT, &word, 1, 0), CAP_PARK_VALUE_MISMATCH);
    CHECK_EQ(cap_futex(park_space(), CAP_FUTEX_WAIT_TIMEOUT, &word, 0, 0), CAP_PARK_TIMED_OUT);
    uint64_t began = now();
    CHECK_EQ(cap_futex(park_space(), CAP_FUTEX_WAIT_TIMEOUT, &word, 0, MILLISECOND),
             CAP_PARK_TIMED_OUT);
    CHECK(now() - began >= MILLISECOND);
}

TEST(futex_and_ring_share_one_queue)
{
    struct task tasks[3];
    for (size_t i = 0; i < COUNT(tasks); i++) {
        tasks[i] = (struct task){
            .body = i == 1 ? do_park : do_futex_wait, .cap = park_space(), .word = &word};
        start_blocked(&tasks[i]);
    }
    CHECK_EQ(cap_unpark(park_space(), &word, 1), 1);
    expect_all(tasks, 1, CAP_PARK_WOKEN);
    CHECK_EQ(cap_futex(park_space(), CAP_FUTEX_WAKE, &word, 5, 0), 2);
    expect_all(tasks + 1, 2, CAP_PARK_WOKEN);
}

TEST(futex_needs_a_park_space_and_a_known_operation)
{
    CHECK_EQ(cap_futex(CAP_NONE, CAP_FUTEX_WAKE, &word, 1, 0), CAP_ERR_BAD_CAP);
    CHECK_EQ(cap_futex(new_notification(), CAP_FUTEX_WAIT, &word, 0, 0), CAP_ERR_WRONG_TYPE);
    CHECK_EQ(cap_futex(park_space(), CAP_FUTEX_WAKE, &word, 0, 0), CAP_ERR_INVALID);
    CHECK_EQ(cap_futex(park_space(), CAP_FUTEX_WAIT_TIMEOUT + 1, &word, 0, 0), CAP_ERR_UNSUPPORTED);
}
