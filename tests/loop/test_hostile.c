/* A loop beside signal handlers that overwrite errno, and under a clock that stops or jumps. */
#include "support.h"

#include <liburing.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <unistd.h>

TestSuite(hostile, .init = loop_start);

static bool signalling;

static void overwrite_errno(UNUSED int number)
{
#ifndef PARK_UNDER_TSAN /* which reports such a handler */
    errno = ECHILD;
#endif
}

/* A second signal may come between the C library's store to errno and the caller's load. */
static long signal_if_failed(long result)
{
    if (result < 0 && signalling)
        raise(SIGUSR1);
    return result;
}

WRAP(int, ppoll, struct pollfd *watched, nfds_t count, const struct timespec *timeout,
     const sigset_t *mask)
{
    return (int)signal_if_failed(__real_ppoll(watched, count, timeout, mask));
}

/* The loop's calls have three arguments at most, but a static libpark's come here too. */
__attribute__((no_sanitize("address"))) WRAP(long, syscall, long number, ...)
{
    long a[6];
    va_list list;
    va_start(list, number);
    for (size_t i = 0; i < COUNT_OF(a); i++)
        a[i] = va_arg(list, long);
    va_end(list);
    return signal_if_failed(__real_syscall(number, a[0], a[1], a[2], a[3], a[4], a[5]));
}

static void start_signalling(void)
{
    struct sigaction action = {.sa_handler = overwrite_errno};
    REQUIRE_EQ(sigaction(SIGUSR1, &action, NULL), 0);
    signalling = true;
}

Test(hostile, a_handlers_errno_does_not_make_an_interrupted_sleep_an_error)
{
    struct probe probe = {0};
    start_probe(&probe);
    start_signalling();
    refuse_call(SYS_ppoll, EINTR);
    REQUIRE_EQ(park_loop_run_once(loop, park_deadline_in(HOUR)), 1);
}

Test(hostile, a_handlers_errno_does_not_replace_a_real_error)
{
    struct probe probe = {0};
    park_loop *second;
    start_probe(&probe);
    start_signalling();
    refuse_call(SYS_ppoll, EACCES);
    REQUIRE_EQ(park_loop_run_once(loop, park_deadline_in(HOUR)), -EACCES);
    refuse_call(SYS_eventfd2, ENFILE);
    REQUIRE_EQ(park_loop_create(&second, 0, 0), -ENFILE);
}

static bool frozen;
static int64_t frozen_at;
static int64_t step_per_reading;

WRAP(int64_t, park_now, void)
{
    if (!frozen)
        return __real_park_now();
    frozen_at += step_per_reading;
    return frozen_at;
}

static const struct {
    const char *name;
    int64_t step;
} clocks[] = {{"a frozen clock", 0}, {"a clock that goes back", -MS}};

static void use_clock(size_t which)
{
    note_case(clocks[which].name);
    frozen = true;
    frozen_at = __real_park_now();
    step_per_reading = clocks[which].step;
}

static park_poll submit_a_chain(park_task *task, void *descriptor)
{
    static char byte;
    struct io_uring_sqe entries[4] = {0};
    park_io ios[COUNT_OF(entries)];
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        io_uring_prep_read(&entries[i], *(int *)descriptor, &byte, 1, 0);
        entries[i].flags = i + 1 < COUNT_OF(entries) ? IOSQE_IO_HARDLINK : 0;
    }
    REQUIRE_EQ(park_task_submit(task, entries, COUNT_OF(entries), ios),
               park_loop_ring(loop, NULL) ? 0 : -EOPNOTSUPP);
    return PARK_TASK_PENDING;
}

Test(hostile, a_cancel_that_missed_is_repeated_whatever_the_clock_does)
{
    int ends[2];
    REQUIRE_EQ(pipe(ends), 0);
    for (size_t i = 0; i < 2 * COUNT_OF(clocks); i++) {
        use_clock(i / 2);
        park_waker task = spawn(submit_a_chain, ends);
        step();
        REQUIRE(park_loop_cancel(loop, task));
        note_wait("for the chain to be cancelled");
        while ((i % 2 ? step() : step_when_woken()) != 0)
            continue;
    }
}

static bool needs_another_look;

/* As libpark does where a wake may not come. */
WRAP(bool, park_async_poll, park_async *wait, uint64_t *bits, park_deadline *timer)
{
    bool won = __real_park_async_poll(wait, bits, timer);
    if (needs_another_look)
        timer->ns = __wrap_park_now() + MS;
    return won;
}

static park_poll wait_for_three_polls(park_task *task, void *polls)
{
    static park_event never;
    REQUIRE_EQ(park_task_wait_event(task, &never, PARK_FOREVER), PARK_AGAIN);
    return ++*(int *)polls == 3 ? PARK_TASK_DONE : PARK_TASK_PENDING;
}

Test(hostile, the_timer_of_an_untimed_wait_comes_whatever_the_clock_does)
{
    needs_another_look = true;
    for (size_t i = 0; i < 2 * COUNT_OF(clocks); i++) {
        int polls = 0;
        use_clock(i / 2);
        spawn(wait_for_three_polls, &polls);
        note_wait("for the task to be polled again");
        while ((i % 2 ? step() : step_when_woken()) != 0)
            continue;
    }
}

static struct probe sleeper;

static void wake_the_sleeper(void)
{
    wake_remotely(sleeper.waker);
}

/* In a nap the loop announces no sleep, and so the wake is not sent. */
Test(hostile, a_clock_that_does_not_advance_causes_no_nap)
{
    for (size_t i = 0; i < COUNT_OF(clocks); i++) {
        use_clock(i);
        park_loop_destroy(loop);
        REQUIRE_EQ(park_loop_create(&loop, 0, PARK_LOOP_NO_URING), 0);
        sleeper = (struct probe){0};
        start_probe(&sleeper);
        for (int round = 0; round < 70; round++) {
            at_next(AFTER_ANNOUNCE, wake_the_sleeper);
            step_when_woken();
            REQUIRE(has_run(AFTER_ANNOUNCE));
        }
    }
}

Test(hostile, a_destroy_leaves_no_interruption_for_the_threads_next_call)
{
    struct epoll_event event;
    int watcher = epoll_create1(0);
    park_loop *first = loop;
    REQUIRE_EQ(park_loop_create(&loop, 0, 0), 0);
    keep_io_in_flight(loop);
    int64_t began = monotonic_now();
    park_loop_destroy(loop);
    bool gave_up = monotonic_now() - began >= 240 * MS;
    loop = first;
    cr_assert(epoll_wait(watcher, &event, 1, 100) == 0 || gave_up);
}
