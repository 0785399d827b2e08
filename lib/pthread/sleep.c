/* This library's sleeping and waking, in place of the futex backend's.
 *
 * A sleep that is interruptible, within a preload_wait, is the one in which that wait stands in its
 * queue; a sleep for a bucket's lock never is. Only that sleep follows the wall clock and can be
 * cancelled. What interrupts it is its wall deadline, and never a signal. */
#include "wait.h"

#include "backend.h"
#include "unix/clock.h"

#include <errno.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A futex has one timeout. A sleep that needs both clocks reads the wall clock this often. */
#define WALL_CHECK_NS INT64_C(100000000)

struct alarm {
    int clock_flag; /* FUTEX_CLOCK_REALTIME, or 0 */
    int64_t ns;     /* or PARK_NEVER */
};

/* Returns whether a signal handler ended the sleep. */
static bool sleep_until(const uint32_t *word, uint32_t expected, struct alarm alarm)
{
    static const char refusal[] = "libpark: futex: the kernel refuses to let this thread sleep\n";
    struct timespec time = {alarm.ns / NS_PER_SECOND, alarm.ns % NS_PER_SECOND};
    int saved_errno = errno;
    errno = 0;
    syscall(SYS_futex, word, FUTEX_WAIT_BITSET_PRIVATE | alarm.clock_flag, expected,
            alarm.ns == PARK_NEVER ? NULL : &time, NULL, FUTEX_BITSET_MATCH_ANY);
    int error = errno;
    errno = saved_errno;
    if (error == 0 || error == EAGAIN || error == ETIMEDOUT)
        return false;
    if (error != EINTR)
        park_backend_abort(refusal, sizeof refusal - 1);
    return true;
}

/* glibc signals a cancelled thread only if its type is asynchronous. The thread holds nothing in
 * here, so it may be unwound from any instruction, up to the handler in posix_cond.c. */
static void sleep_cancellably(const uint32_t *word, uint32_t expected, struct alarm alarm)
{
    int type;
    /* NOLINTNEXTLINE(cert-pos47-c): see above. */
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
    sleep_until(word, expected, alarm);
    pthread_setcanceltype(type, NULL);
}

/* The earlier of the two deadlines, as the clocks stand now. */
static struct alarm choose_alarm(int64_t deadline, int64_t wall_deadline)
{
    if (wall_deadline == PARK_NEVER)
        return (struct alarm){0, deadline};
    if (deadline >= PARK_NEVER - 1)
        return (struct alarm){FUTEX_CLOCK_REALTIME, wall_deadline};
    int64_t span = wall_deadline - preload_wall_now();
    int64_t check = park_deadline_in(span < WALL_CHECK_NS ? span : WALL_CHECK_NS).ns;
    return (struct alarm){0, check < deadline ? check : deadline};
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t deadline,
                       bool interruptible)
{
    const struct preload_wait *wait = preload_this_wait;
    if (!interruptible)
        return sleep_until(word, expected, (struct alarm){0, deadline});
    /* A native call. Only a sleep with a timeout is ended by a handler that has SA_RESTART. */
    if (!wait)
        return sleep_until(word, expected, (struct alarm){0, deadline - (deadline == PARK_NEVER)});

    struct alarm alarm = choose_alarm(deadline, wait->wall_deadline);
    if (wait->cancellable)
        sleep_cancellably(word, expected, alarm);
    else
        sleep_until(word, expected, alarm);
    return wait->wall_deadline != PARK_NEVER && preload_wall_now() >= wait->wall_deadline;
}

void park_backend_wake(const uint32_t *word)
{
    int saved_errno = errno;
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1);
    errno = saved_errno;
}

void park_backend_after_fork(void)
{
    /* A child has no sleepers in the kernel. */
}
