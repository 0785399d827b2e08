#define _GNU_SOURCE

#include "host.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#define SECOND UINT64_C(1000000000)

enum {
    /* musl's toolchains lack <linux/futex.h>. */
    WAKE = 1 | 128,
    WAIT = 0 | 128,

    YIELDS = 4,
    SHORTEST_BACK_OFF_NS = 16000,
    BACK_OFF_DOUBLINGS = 6,
    FEW_GIVING_WAY = 32,
    BACK_OFF_PER_THREAD_NS = 20000
};

/* Returns the error, or 0. */
static int futex(const uint32_t *word, int operation, uint32_t value, const long *time)
{
    int saved_errno = errno;
    int error = syscall(SYS_futex, word, operation, value, time) < 0 ? errno : 0;
    errno = saved_errno;
    return error;
}

enum capos_wakeup capos_host_wait(const uint32_t *word, uint32_t expected, uint64_t deadline,
                                  bool interruptible)
{
    /* A relative timeout passes whatever a wrapper has done to the clock. Its seconds must fit a
     * long of 32 bits. Linux restarts only a wait that has no timeout. */
    bool distant = deadline / SECOND > INT32_MAX;
    uint64_t now = distant ? 0 : capos_port_now();
    uint64_t left = deadline > now ? deadline - now : 0;
    const long span[2] = {distant ? INT32_MAX : (long)(left / SECOND), (long)(left % SECOND)};
    int error = futex(word, WAIT, expected, distant && !interruptible ? NULL : span);
    if (error == 0 || error == EAGAIN)
        return CAPOS_UNBLOCKED;
    if (error == ETIMEDOUT)
        return distant ? CAPOS_UNBLOCKED : CAPOS_DEADLINE;
    /* A signal handler may have left any error behind. A wake of nobody fails only for good. */
    if (error != EINTR && futex(word, WAKE, 0, NULL) != 0)
        capos_port_panic("the host's futex refuses to let this thread sleep");
    return CAPOS_SIGNALLED;
}

void capos_host_wake(const uint32_t *word)
{
    futex(word, WAKE, INT32_MAX, NULL);
}

static unsigned giving_way;

static void back_off(unsigned doublings, unsigned others)
{
    uint64_t ns = (uint64_t)SHORTEST_BACK_OFF_NS
                  << (doublings < BACK_OFF_DOUBLINGS ? doublings : BACK_OFF_DOUBLINGS);
    const uint32_t unchanging = 0;
    ns += (uint64_t)others * BACK_OFF_PER_THREAD_NS;
    capos_host_wait(&unchanging, 0, capos_port_now() + ns, false);
}

/* A yield does nothing for a thread of lower priority, so a long wait goes on in sleeps. A crowd's
 * retries would keep the CPUs from the thread that it waits for, so a larger one sleeps longer. */
void capos_host_give_way(unsigned round)
{
    unsigned others = __atomic_fetch_add(&giving_way, 1, __ATOMIC_RELAXED);
    if (others >= FEW_GIVING_WAY) {
        back_off(0, others);
    } else if (round >= YIELDS) {
        back_off(round - YIELDS, 0);
    } else {
        int saved_errno = errno;
        syscall(SYS_sched_yield);
        errno = saved_errno;
    }
    __atomic_fetch_sub(&giving_way, 1, __ATOMIC_RELAXED);
}

void capos_host_after_fork(void)
{
    __atomic_store_n(&giving_way, 0, __ATOMIC_RELAXED);
}

uint64_t capos_port_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

void capos_port_panic(const char *message)
{
    static char prefix[] = "capos: panic: ";
    static char newline[] = "\n";
    const struct iovec line[] = {
        {prefix, sizeof prefix - 1}, {(void *)message, strlen(message)}, {newline, 1}};
    syscall(SYS_writev, STDERR_FILENO, line, 3);
    abort();
}
