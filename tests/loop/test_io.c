/* Where io_uring is refused, each test checks the error of its first submission instead. */
#include "support.h"

#include <liburing.h>
#include <netinet/in.h>
#include <poll.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

TestSuite(io, .init = loop_start);

enum {
    MAX_OPERATIONS = 200
};

static struct io_uring_sqe entries[MAX_OPERATIONS];
static park_io ios[MAX_OPERATIONS];
static park_completion completions[MAX_OPERATIONS]; /* the latest of each */
static size_t operations;
static size_t batch = 1;
static int completed;
static bool submitted;
static bool ignoring;
static bool cancelling;
static park_waker waker;
static int ends[2];
static char buffer[16];

static park_poll submit_and_collect(park_task *task, UNUSED void *arg)
{
    int expected = park_loop_ring(loop, NULL) ? 0 : -EOPNOTSUPP;
    for (size_t i = 0; !submitted && i < operations; i += batch)
        REQUIRE_EQ(park_task_submit(task, &entries[i], batch, &ios[i]), expected);
    submitted = true;
    bool pending = false;
    for (size_t i = 0; i < operations; i++) {
        if (cancelling)
            park_task_cancel_io(task, ios[i]);
        if (ios[i].id != 0 && !ignoring)
            completed += park_task_complete(task, &ios[i], &completions[i]);
        pending |= ios[i].id != 0;
    }
    return pending ? PARK_TASK_PENDING : PARK_TASK_DONE;
}

/* Returns false if there is no io_uring. */
static bool start(size_t count)
{
    operations = count;
    waker = spawn(submit_and_collect, NULL);
    return step() == 1;
}

static void prepare_read(struct io_uring_sqe *entry)
{
    if (ends[1] == 0)
        REQUIRE_EQ(pipe(ends), 0);
    io_uring_prep_read(entry, ends[0], buffer, sizeof buffer, 0);
}

static void count_io_wake(void *count, UNUSED park_waker task, park_wake_origin origin)
{
    *(int *)count += origin == PARK_WAKE_IO;
}

Test(io, a_completion_wakes_its_task)
{
    int wakes = 0;
    park_loop_set_trace(loop, count_io_wake, &wakes);
    prepare_read(&entries[0]);
    if (!start(1))
        return;
    cr_assert_eq(write(ends[1], "hello", 6), 6);
    cr_assert_eq(park_loop_run(loop), 0);
    cr_assert(completions[0].result == 6 && strcmp(buffer, "hello") == 0 && wakes == 1);
}

static park_poll yield_until_completed(park_task *task, UNUSED void *arg)
{
    return completed != 0 ? PARK_TASK_DONE : park_task_yield(task);
}

Test(io, completions_reach_a_loop_that_never_sleeps)
{
    prepare_read(&entries[0]);
    if (!start(1))
        return;
    spawn(yield_until_completed, NULL);
    cr_assert_eq(write(ends[1], "x", 1), 1);
    cr_assert_eq(park_loop_run(loop), 0);
}

Test(io, more_operations_than_either_queue_holds_all_complete_with_their_own_results)
{
    for (size_t i = 0; i < MAX_OPERATIONS; i++)
        i % 2 ? io_uring_prep_nop(&entries[i]) : io_uring_prep_fsync(&entries[i], -1, 0);
    if (!start(MAX_OPERATIONS))
        return;
    cr_assert_eq(park_loop_run(loop), 0);
    for (size_t i = 0; i < MAX_OPERATIONS; i++)
        REQUIRE_EQ(completions[i].result, i % 2 ? 0 : -EBADF);
}

/* They are ten of the kernel's batches, and three times what the completion queue holds. */
Test(io, all_completions_that_are_ready_are_seen_within_two_iterations)
{
    static char bytes[MAX_OPERATIONS * sizeof buffer];
    for (size_t i = 0; i < MAX_OPERATIONS; i++)
        prepare_read(&entries[i]);
    if (!start(MAX_OPERATIONS))
        return;
    cr_assert_eq(write(ends[1], bytes, sizeof bytes), sizeof bytes);
    step();
    step();
    REQUIRE_EQ(completed, MAX_OPERATIONS);
}

static void complete_more_than_a_batch(void)
{
    at_next(BEFORE_FETCH, complete_more_than_a_batch);
    for (int i = 0; i < 2; i++)
        REQUIRE_EQ(write(ends[1], "x", 1), 1);
    REQUIRE_EQ(read(ends[0], buffer, 1), 1);
}

Test(io, operations_that_never_run_dry_starve_no_task)
{
    struct probe rival = {0};
    REQUIRE_EQ(pipe(ends), 0);
    for (size_t i = 0; i < 30; i++)
        io_uring_prep_poll_multishot(&entries[i], ends[0], POLLIN);
    if (!start(30))
        return;
    complete_more_than_a_batch();
    note_wait("for an iteration to end");
    start_probe(&rival);
    cr_assert(completed > 0);
}

Test(io, a_linked_timeout_ends_a_read)
{
    struct __kernel_timespec timeout = {0, 1 * MS};
    prepare_read(&entries[0]);
    entries[0].flags = IOSQE_IO_LINK;
    io_uring_prep_link_timeout(&entries[1], &timeout, 0);
    batch = 2;
    if (!start(2))
        return;
    cr_assert_eq(park_loop_run(loop), 0);
    cr_assert(completions[0].result == -ECANCELED && completions[1].result == -ETIME);
}

/* A hard link starts the next read when the one before has been cancelled. */
Test(io, a_cancel_reaches_operations_that_wait_behind_a_link)
{
    for (int i = 0; i < 3; i++) {
        prepare_read(&entries[i]);
        entries[i].flags = i < 2 ? IOSQE_IO_HARDLINK : 0;
    }
    batch = 3;
    if (!start(3))
        return;
    cancelling = true;
    park_waker_wake(waker);
    cr_assert_eq(park_loop_run(loop), 0);
    for (int i = 0; i < 3; i++)
        REQUIRE_EQ(completions[i].result, -ECANCELED);
}

/* With pauses that grow from link to link, this takes a minute. */
Test(io, a_destroy_gets_through_a_long_chain_of_hard_links)
{
    batch = 64;
    park_loop_destroy(loop);
    cr_assert_eq(park_loop_create(&loop, 64, 0), 0);
    for (size_t i = 0; i < batch; i++) {
        prepare_read(&entries[i]);
        entries[i].flags = i + 1 < batch ? IOSQE_IO_HARDLINK : 0;
    }
    start(batch);
    note_wait("for the chain to be cancelled");
    park_loop_destroy(loop);
    cr_assert_eq(write(ends[1], "x", 1), 1);
    cr_assert_eq(read(ends[0], buffer, sizeof buffer), 1);
}

Test(io, a_cancel_that_has_found_its_operation_is_not_repeated)
{
    for (size_t i = 0; i < MAX_OPERATIONS; i++)
        prepare_read(&entries[i]);
    if (!start(MAX_OPERATIONS))
        return;
    const struct io_uring *ring = park_loop_ring(loop, NULL);
    unsigned before = ring->sq.sqe_tail;
    cr_assert(park_loop_cancel(loop, waker));
    do
        sleep_for(1100 * US);
    while (step() != 0);
    REQUIRE_EQ(ring->sq.sqe_tail - before, MAX_OPERATIONS);
}

static struct sockaddr_in address;

static bool start_accepting(void)
{
    socklen_t length = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    REQUIRE_EQ(bind(listener, (struct sockaddr *)&address, length), 0);
    REQUIRE_EQ(getsockname(listener, (struct sockaddr *)&address, &length), 0);
    REQUIRE_EQ(listen(listener, 16), 0);
    io_uring_prep_multishot_accept(&entries[0], listener, NULL, NULL, 0);
    return start(1);
}

/* They stay open, so that each accept gets a higher descriptor, however late it comes. */
static void connect_clients(int count)
{
    for (int i = 0; i < count; i++) {
        int client = socket(AF_INET, SOCK_STREAM, 0);
        REQUIRE_EQ(connect(client, (struct sockaddr *)&address, sizeof address), 0);
    }
}

Test(io, a_task_that_takes_one_completion_in_each_poll_gets_all_of_a_multishot_operation)
{
    if (!start_accepting())
        return;
    connect_clients(5);
    POKE(allocations_until_failure, 2);
    for (int last = 0; completed < 5;) {
        int before = completed;
        step_when_woken();
        REQUIRE(completed == before || completions[0].result > last);
        last = completions[0].result;
    }
    cr_assert(completions[0].flags & IORING_CQE_F_MORE);
    cancelling = true;
    park_waker_wake(waker);
    cr_assert_eq(park_loop_run(loop), 0);
    cr_assert(completed == 6 && completions[0].result == -ECANCELED);
}

Test(io, descriptors_that_a_cancelled_task_never_took_are_closed)
{
    ignoring = true;
    if (!start_accepting())
        return;
    int descriptors = count_descriptors();
    connect_clients(3);
    while (count_descriptors() < descriptors + 2 * 3)
        step_when_woken();
    connect_clients(2);
    cr_assert(park_loop_cancel(loop, waker));
    cr_assert_eq(park_loop_run(loop), 0);
    cr_assert_eq(count_descriptors(), descriptors + 3 + 2);
}

static park_poll submit_what_cannot_work(park_task *task, UNUSED void *arg)
{
    const uint8_t flags[] = {IOSQE_IO_DRAIN, IOSQE_CQE_SKIP_SUCCESS, IOSQE_IO_LINK,
                             IOSQE_IO_HARDLINK};
    bool has_ring = park_loop_ring(loop, NULL);
    REQUIRE_EQ(park_task_submit(task, entries, 9, ios), has_ring ? -EINVAL : -EOPNOTSUPP);
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        entries[1].flags = flags[i];
        ios[0].id = 1;
        REQUIRE_EQ(park_task_submit(task, entries, 2, ios), has_ring ? -EINVAL : -EOPNOTSUPP);
        REQUIRE_EQ(ios[0].id, 0);
    }
    POKE(allocations_until_failure, has_ring);
    REQUIRE_EQ(park_task_submit(task, entries, 1, ios), has_ring ? -ENOMEM : -EOPNOTSUPP);
    return PARK_TASK_DONE;
}

Test(io, a_submission_that_cannot_work_is_refused_whole)
{
    spawn(submit_what_cannot_work, NULL);
    cr_assert_eq(step(), 0);
}

static park_poll complete_a_stranger(park_task *task, UNUSED void *arg)
{
    REQUIRE(park_task_complete(task, &(park_io){77}, &completions[0]));
    return PARK_TASK_DONE;
}

static void run_a_stranger(void)
{
    REQUIRE_EQ(park_loop_create(&loop, 0, 0), 0);
    spawn(complete_a_stranger, NULL);
    step();
}

Test(io, an_unknown_operation_aborts)
{
    require_child_dies_saying(run_a_stranger, "park_task_complete: the task has no such operation");
}

static struct probe probe;
static park_sem sem;

static park_poll wait_for_a_permit(park_task *task, UNUSED void *arg)
{
    return park_task_wait_sem(task, &sem, PARK_FOREVER) == PARK_OK ? PARK_TASK_DONE
                                                                   : PARK_TASK_PENDING;
}

static void leave_the_parents_loop_alone(void)
{
    int descriptors = count_descriptors();
    bool had_ring = ios[0].id != 0;
    REQUIRE_EQ(park_loop_run(loop), -ECHILD);
    REQUIRE_EQ(park_loop_run_once(loop, NO_WAIT), -ECHILD);
    REQUIRE_EQ(park_loop_spawn(loop, wait_for_a_permit, NULL, NULL, NULL), -ECHILD);
    park_loop_destroy(loop);
    REQUIRE_EQ(probe.drops, 1);
    REQUIRE_EQ(count_descriptors(), descriptors - 1 - had_ring);

    REQUIRE_EQ(park_loop_create(&loop, 0, 0), 0);
    spawn(wait_for_a_permit, NULL);
    step();
    park_sem_post(&sem);
    REQUIRE_EQ(park_loop_run(loop), 0);
}

static void wake_in_the_child(void)
{
    wake_remotely(probe.waker);
    REQUIRE_EQ(PEEK(signals), 0);
}

static void fork_and_wake(void)
{
    require_child_succeeds(wake_in_the_child);
    wake_remotely(probe.waker);
}

Test(io, a_forked_child_neither_signals_the_parents_loop_nor_cancels_its_io)
{
    prepare_read(&entries[0]);
    bool reading = start(1);
    start_probe(&probe);
    spawn(wait_for_a_permit, NULL);
    step();
    require_child_succeeds(leave_the_parents_loop_alone);
    at_next(AFTER_ANNOUNCE, fork_and_wake);
    while (probe.polls == 1)
        step_when_woken();

    park_sem_post(&sem);
    cr_assert(park_loop_cancel(loop, probe.waker));
    cr_assert_eq(write(ends[1], "x", 1), 1);
    cr_assert_eq(park_loop_run(loop), 0);
    cr_assert_eq(completions[0].result, reading);
}

static park_poll fork_in_a_poll(UNUSED park_task *task, void *child)
{
    *(pid_t *)child = fork();
    return PARK_TASK_DONE;
}

Test(io, a_child_that_returns_from_a_poll_runs_no_other_task)
{
    pid_t child = -1;
    spawn(fork_in_a_poll, &child);
    probe.last_poll = 1;
    spawn_probe(&probe);
    int result = park_loop_run(loop);
    if (child == 0)
        _exit(result == -ECHILD && probe.polls == 0 ? 0 : 1);
    int status;
    cr_assert_eq(waitpid(child, &status, 0), child);
    cr_assert(status == 0 && result == 0 && probe.polls == 1);
}
