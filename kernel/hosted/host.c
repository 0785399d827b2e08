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
    WAIT_UNTIL = 9 | 128,

    YIELDS = 4,
    SHORTEST_NAP_NS = 16000,
    NAP_DOUBLINGS = 6
};

/* Returns the error, or 0. */
static int futex(const uint32_t *word, int operation, uint32_t value, const long *time)
{
    int saved_errno = errno;
    int error = syscall(SYS_futex, word, operation, value, time, NULL, -1) < 0 ? errno : 0;
    errno = saved_errno;
    return error;
}

enum capos_wakeup capos_host_wait(const uint32_t *word, uint32_t expected, uint64_t deadline,
                                  bool interruptible)
{
    /* The seconds must fit a long of 32 bits. Linux restarts only a wait that has no timeout. */
    bool distant = deadline / SECOND > INT32_MAX;
    const long until[2] = {distant ? INT32_MAX : (long)(deadline / SECOND),
                           (long)(deadline % SECOND)};
    int error = futex(word, WAIT_UNTIL, expected, distant && !interruptible ? NULL : until);
    if (error == EINTR)
        return CAPOS_SIGNALLED;
    if (error != 0 && error != EAGAIN && error != ETIMEDOUT)
        capos_port_panic("the host's futex refuses to let this thread sleep");
    return error == ETIMEDOUT && !distant ? CAPOS_DEADLINE : CAPOS_UNBLOCKED;
}

void capos_host_wake(const uint32_t *word)
{
    futex(word, WAKE, 1, NULL);
}

/* A yield does nothing for a thread of lower priority, so a long wait goes on in naps. */
void capos_host_give_way(unsigned round)
{
    if (round < YIELDS) {
        int saved_errno = errno;
        syscall(SYS_sched_yield);
        errno = saved_errno;
        return;
    }
    unsigned doublings = round - YIELDS < NAP_DOUBLINGS ? round - YIELDS : NAP_DOUBLINGS;
    const uint32_t unchanging = 0;
    capos_host_wait(&unchanging, 0, capos_port_now() + ((uint64_t)SHORTEST_NAP_NS << doublings),
                    false);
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
