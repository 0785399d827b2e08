/* Faults that other event loops have shipped. */
#include "support.h"

#include <fcntl.h>
#include <liburing.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

TestSuite(faults, .init = loop_start);

static struct probe probe;
static atomic_bool resumed;
static struct worker *waker_thread;

static void pause_until_resumed(void)
{
    AWAIT(PEEK(resumed));
}

static void start_a_waker_that_pauses(void)
{
    at_next(BEFORE_SIGNAL, pause_until_resumed);
    waker_thread = SPAWN(wake_by_pointer, &probe.waker);
    AWAIT(has_run(BEFORE_SIGNAL));
}

Test(faults, a_paused_waker_writes_to_no_reused_descriptor_and_leaks_none)
{
    park_loop_destroy(loop);
    int descriptors = count_descriptors();
    cr_assert_eq(park_loop_create(&loop, 0, 0), 0);
    start_probe(&probe);
    at_next(AFTER_ANNOUNCE, start_a_waker_that_pauses);
    while (!has_run(AFTER_ANNOUNCE))
        cr_assert_eq(park_loop_run_once(loop, SOON), 1);
    park_loop_destroy(loop);

    /* Both ends of a socket pair take writes, whichever gets the eventfd's number. */
    int pairs[8][2];
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        REQUIRE_EQ(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pairs[i]), 0);
    POKE(resumed, true);
    join(waker_thread);
    for (size_t i = 0; i < 2 * COUNT_OF(pairs); i++) {
        char byte;
        REQUIRE_EQ(read(pairs[i / 2][i % 2], &byte, 1), -1);
        REQUIRE_EQ(errno, EAGAIN);
    }
    cr_assert_eq(count_descriptors(), descriptors + 2 * (int)COUNT_OF(pairs));
}

static void wake_probe(void)
{
    wake_remotely(probe.waker);
}

static void start_waking_probe(void)
{
    waker_thread = SPAWN(wake_by_pointer, &probe.waker);
}

static void wake_at(enum moment moment)
{
    int polls = probe.polls;
    at_next(moment, wake_probe);
    if (moment == AFTER_SLEEP)
        at_next(AFTER_ANNOUNCE, wake_probe);
    while (probe.polls == polls)
        step_when_woken();
    REQUIRE(has_run(moment));
}

/* A wake before the announcement leaves the read as it was. After any other, one is armed anew. */
Test(faults, no_wake_is_lost_before_during_or_after_the_arming_of_the_read)
{
    const enum moment moments[] = {BEFORE_ANNOUNCE, AFTER_ANNOUNCE, AFTER_SLEEP, BEFORE_ENTER};
    size_t count = COUNT_OF(moments) - !park_loop_ring(loop, NULL);
    keep_io_in_flight(loop);
    start_probe(&probe);
    for (size_t pair = 0; pair < count * count; pair++) {
        note_round((long)pair);
        wake_at(moments[pair / count]);
        wake_at(moments[pair % count]);
    }
    for (int round = 0; round < 50; round++) {
        int polls = probe.polls;
        at_next(round % 2 ? BEFORE_ANNOUNCE : AFTER_ANNOUNCE, start_waking_probe);
        while (probe.polls == polls)
            step_when_woken();
        join(waker_thread);
    }
}

Test(faults, no_wake_is_lost_as_the_loop_moves_between_the_ring_and_the_bare_eventfd)
{
    start_probe(&probe);
    for (int round = 0; round < 4; round++) {
        park_waker busy = keep_io_in_flight(loop);
        if (round % 2 == 0)
            REQUIRE_EQ(park_loop_run_once(loop, SOON), 2); /* leaves the read armed */
        else
            wake_at(AFTER_ANNOUNCE);
        REQUIRE(park_loop_cancel(loop, busy));
        while (step_when_woken() != 1)
            continue;
        wake_at(AFTER_ANNOUNCE);
        wake_at(AFTER_ANNOUNCE);
    }
}

enum {
    CANARY = 0x5a
};

static struct reader {
    int pipe[2];
    char buffer[64];
    park_io io;
    bool giving_up;
    bool dropped;
} readers[20];

static park_poll start_reading(park_task *task, void *arg)
{
    struct reader *reader = arg;
    if (reader->giving_up)
        return PARK_TASK_DONE;
    struct io_uring_sqe entry = {0};
    io_uring_prep_read(&entry, reader->pipe[0], reader->buffer, sizeof reader->buffer, 0);
    if ((reader - readers) % 2 != 0)
        entry.flags = IOSQE_ASYNC;
    int expected = park_loop_ring(loop, NULL) ? 0 : -EOPNOTSUPP;
    REQUIRE_EQ(park_task_submit(task, &entry, 1, &reader->io), expected);
    return PARK_TASK_PENDING;
}

/* A read that is still in flight takes these bytes, now or as the thread next enters the ring. */
static void reuse_the_buffer(void *arg)
{
    struct reader *reader = arg;
    memset(reader->buffer, CANARY, sizeof reader->buffer);
    REQUIRE_EQ(write(reader->pipe[1], "late", 4), 4);
    struct io_uring *ring = park_loop_ring(loop, NULL);
    if (ring)
        io_uring_get_events(ring);
    reader->dropped = true;
}

static void start_readers(park_waker *wakers)
{
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        REQUIRE_EQ(pipe2(readers[i].pipe, 0), 0);
        REQUIRE_EQ(park_loop_spawn(loop, start_reading, reuse_the_buffer, &readers[i], &wakers[i]),
                   0);
    }
    step();
    REQUIRE_EQ(park_loop_run_once(loop, SOON), COUNT_OF(readers));
}

static void require_canaries(void)
{
    for (struct reader *reader = readers; reader < readers + COUNT_OF(readers); reader++) {
        char bytes[8];
        REQUIRE(reader->dropped);
        close(reader->pipe[1]);
        REQUIRE_EQ(read(reader->pipe[0], bytes, sizeof bytes), 4);
        close(reader->pipe[0]);
        for (size_t i = 0; i < sizeof reader->buffer; i++)
            REQUIRE_EQ(reader->buffer[i], CANARY);
    }
}

Test(faults, the_kernel_writes_to_no_buffer_after_a_destroy_and_no_descriptor_leaks)
{
    park_waker wakers[COUNT_OF(readers)];
    park_loop_destroy(loop);
    int descriptors = count_descriptors();
    cr_assert_eq(park_loop_create(&loop, 8, 0), 0);
    start_readers(wakers);
    park_loop_destroy(loop);
    require_canaries();
    cr_assert_eq(count_descriptors(), descriptors);
}

Test(faults, the_kernel_writes_to_no_buffer_after_a_task_is_dropped)
{
    park_waker wakers[COUNT_OF(readers)];
    start_readers(wakers);
    for (size_t i = 0; i < COUNT_OF(wakers); i++) {
        readers[i].giving_up = i % 4 < 2;
        if (readers[i].giving_up)
            park_waker_wake(wakers[i]);
        else
            REQUIRE(park_loop_cancel(loop, wakers[i]));
    }
    cr_assert_eq(park_loop_run(loop), 0);
    require_canaries();
}

static void require_fallback(unsigned flags, int expected)
{
    int error;
    cr_assert_eq(park_loop_create(&loop, 0, flags), 0);
    cr_assert(!park_loop_ring(loop, &error));
    REQUIRE_EQ(error, expected);
    probe = (struct probe){0};
    start_probe(&probe);
    wake_at(AFTER_ANNOUNCE);
    spawn(start_reading, &readers[0]);
    step();
    park_loop_destroy(loop);
}

Test(faults, a_loop_without_io_uring_says_why_and_still_wakes)
{
    int error;
    park_loop_ring(loop, &error);
    if (requested_refusal() != 0)
        REQUIRE_EQ(error, requested_refusal());
    park_loop_destroy(loop);
    int descriptors = count_descriptors();
    require_fallback(PARK_LOOP_NO_URING, -EOPNOTSUPP);

    if (error == 0) {
        refuse_call(SYS_io_uring_enter, EACCES);
        error = -EACCES;
    }
    require_fallback(0, error);
    REQUIRE_EQ(park_loop_create(&loop, 0, PARK_LOOP_NEED_URING), error);
    cr_assert(!loop);
    cr_assert_eq(count_descriptors(), descriptors);
}

static park_mutex mutex;

static park_poll lock_mutex(park_task *task, UNUSED void *arg)
{
    REQUIRE_EQ(park_task_lock(task, &mutex, PARK_FOREVER), PARK_AGAIN);
    return PARK_TASK_PENDING;
}

static void unlock_fairly(UNUSED void *arg)
{
    park_mutex_unlock_fair(&mutex);
}

Test(faults, a_loop_may_be_destroyed_while_a_hand_off_to_its_task_is_in_flight)
{
    park_mutex_lock(&mutex);
    spawn(lock_mutex, NULL);
    step();
    at_next(BEFORE_SEND, pause_until_resumed);
    SPAWN(unlock_fairly, NULL);
    AWAIT(has_run(BEFORE_SEND));
    park_loop_destroy(loop);
    cr_assert_not(park_mutex_is_locked(&mutex));

    cr_assert_eq(park_loop_create(&loop, 0, 0), 0);
    start_probe(&probe);
    POKE(resumed, true);
    join_all();
    step();
    cr_assert_eq(probe.polls, 1);
}
