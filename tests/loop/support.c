#include "support.h"

#include "../../lib/loop/channel.h"

#include <dirent.h>
#include <liburing.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

park_loop *loop;
atomic_int signals;
atomic_int allocations_until_failure;

static _Atomic(void (*)(void)) hooks[MOMENTS];

void at_next(enum moment moment, void (*hook)(void))
{
    POKE(hooks[moment], hook);
}

bool has_run(enum moment moment)
{
    return !PEEK(hooks[moment]);
}

static void reach(enum moment moment)
{
    void (*hook)(void) = atomic_exchange_explicit(&hooks[moment], NULL, memory_order_relaxed);
    if (hook)
        hook();
}

WRAP(bool, park_channel_announce_sleep, struct park_channel *channel)
{
    reach(BEFORE_ANNOUNCE);
    bool announced = __real_park_channel_announce_sleep(channel);
    if (announced)
        reach(AFTER_ANNOUNCE);
    return announced;
}

WRAP(int, io_uring_enter2, unsigned ring, unsigned entries, unsigned wanted, unsigned flags,
     void *arg, size_t size)
{
    reach(BEFORE_ENTER);
    return __real_io_uring_enter2(ring, entries, wanted, flags, arg, size);
}

WRAP(int, io_uring_get_events, struct io_uring *ring)
{
    reach(BEFORE_FETCH);
    return __real_io_uring_get_events(ring);
}

WRAP(uint32_t, park_channel_take, struct park_channel *channel)
{
    reach(AFTER_SLEEP);
    return __real_park_channel_take(channel);
}

WRAP(void, park_channel_send, uint64_t id, uint32_t index, uint32_t generation)
{
    reach(BEFORE_SEND);
    __real_park_channel_send(id, index, generation);
}

WRAP(void, park_system_signal, int descriptor)
{
    ADD(signals, 1);
    reach(BEFORE_SIGNAL);
    __real_park_system_signal(descriptor);
}

WRAP(int, io_uring_queue_init_params, unsigned entries, struct io_uring *ring,
     struct io_uring_params *params)
{
    if (getenv("PARK_TEST_OLD_KERNEL") && (params->flags & IORING_SETUP_DEFER_TASKRUN))
        return -EINVAL;
    return __real_io_uring_queue_init_params(entries, ring, params);
}

static bool allocation_fails(void)
{
    return PEEK(allocations_until_failure) > 0 && ADD(allocations_until_failure, -1) == 1;
}

WRAP(void *, malloc, size_t size)
{
    return allocation_fails() ? NULL : __real_malloc(size);
}

WRAP(void *, reallocarray, void *array, size_t count, size_t size)
{
    return allocation_fails() ? NULL : __real_reallocarray(array, count, size);
}

WRAP(void *, park_system_map, size_t size)
{
    return allocation_fails() ? NULL : __real_park_system_map(size);
}

int requested_refusal(void)
{
    const char *name = getenv("PARK_TEST_REFUSE");
    if (!name)
        return 0;
    if (strcmp(name, "EPERM") == 0)
        return -EPERM;
    if (strcmp(name, "ENOSYS") == 0)
        return -ENOSYS;
    if (strcmp(name, "ENOMEM") == 0)
        return -ENOMEM;
    fail("PARK_TEST_REFUSE is not EPERM, ENOSYS or ENOMEM");
}

void refuse_call(long number, int error)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (unsigned)number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | (unsigned)error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {COUNT_OF(filter), filter};
    REQUIRE_EQ(prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL), 0);
    REQUIRE_EQ(prctl(PR_SET_SECCOMP, (unsigned long)SECCOMP_MODE_FILTER, &program), 0);
}

void loop_start(void)
{
    harness_start();
    if (requested_refusal() != 0)
        refuse_call(SYS_io_uring_setup, -requested_refusal());
    REQUIRE_EQ(park_loop_create(&loop, 8, PARK_LOOP_NO_NAP | PARK_LOOP_QUICK_DESTROY), 0);

    /* Only the machine may be the reason why the I/O tests have no ring. */
    int error;
    park_loop_ring(loop, &error);
    REQUIRE(error == 0 || error == -EPERM || error == -EACCES || error == -ENOSYS ||
            error == -ENOMEM);
    if (error != 0 && requested_refusal() == 0)
        fprintf(stderr, "io_uring is refused here: %s\n", strerror(-error));
}

static park_poll poll_probe(UNUSED park_task *task, void *arg)
{
    struct probe *probe = arg;
    REQUIRE_EQ(probe->drops, 0);
    return ++probe->polls == probe->last_poll ? PARK_TASK_DONE : PARK_TASK_PENDING;
}

static void drop_probe(void *arg)
{
    struct probe *probe = arg;
    probe->drops++;
}

void spawn_probe(struct probe *probe)
{
    REQUIRE_EQ(park_loop_spawn(loop, poll_probe, drop_probe, probe, &probe->waker), 0);
}

void start_probe(struct probe *probe)
{
    spawn_probe(probe);
    step();
    REQUIRE_EQ(probe->polls, 1);
}

park_waker spawn(park_poll (*poll)(park_task *task, void *arg), void *arg)
{
    park_waker waker;
    REQUIRE_EQ(park_loop_spawn(loop, poll, NULL, arg, &waker), 0);
    return waker;
}

static park_poll submit_a_long_timeout(park_task *task, UNUSED void *arg)
{
    static struct __kernel_timespec hour = {3600, 0};
    struct io_uring_sqe entry = {0};
    park_io io;
    io_uring_prep_timeout(&entry, &hour, 0, 0);
    REQUIRE_EQ(park_task_submit(task, &entry, 1, &io),
               park_loop_ring(park_task_loop(task), NULL) ? 0 : -EOPNOTSUPP);
    return PARK_TASK_PENDING;
}

park_waker keep_io_in_flight(park_loop *target)
{
    park_waker waker;
    REQUIRE_EQ(park_loop_spawn(target, submit_a_long_timeout, NULL, NULL, &waker), 0);
    REQUIRE(park_loop_run_once(target, NO_WAIT) > 0);
    return waker;
}

int step(void)
{
    int left = park_loop_run_once(loop, NO_WAIT);
    REQUIRE(left >= 0);
    return left;
}

int step_when_woken(void)
{
    note_wait("for the loop to be woken");
    int left = park_loop_run_once(loop, PARK_FOREVER);
    REQUIRE(left >= 0);
    return left;
}

void wake_by_pointer(void *waker)
{
    errno = EDOM;
    park_waker_wake(*(park_waker *)waker);
    REQUIRE_EQ(errno, EDOM);
}

void wake_remotely(park_waker waker)
{
    join(SPAWN(wake_by_pointer, &waker));
}

int count_descriptors(void)
{
    DIR *directory = opendir("/proc/self/fd");
    int count = 0;
    REQUIRE(directory != NULL);
    while (readdir(directory))
        count++;
    closedir(directory);
    return count;
}
