#include "system.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define NS_PER_SECOND INT64_C(1000000000)
#define LONGEST_SLEEP_NS (86400 * NS_PER_SECOND) /* fits any time_t */

/* A handler may overwrite errno at any moment, so errno is read only while none can run. */
static void block_signals(sigset_t *before)
{
    sigset_t all;
    sigfillset(&all);
    sigdelset(&all, SIGSYS); /* a sandbox may serve system calls with it */
    pthread_sigmask(SIG_BLOCK, &all, before);
}

/* Blocking, or older kernels fail the ring's read with EAGAIN. Not through the C library, where
 * ThreadSanitizer would see it opened and never closed, and report its number's next use. */
int park_system_eventfd(void)
{
    int saved_errno = errno;
    sigset_t mask;
    block_signals(&mask);
    long descriptor = syscall(SYS_eventfd2, 0, EFD_CLOEXEC);
    int result = descriptor < 0 ? -errno : (int)descriptor;
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    errno = saved_errno;
    return result;
}

/* The count cannot fill up and block this: there is one signal at most for each sleep, and each
 * sleep reads it. */
void park_system_signal(int descriptor)
{
    static const uint64_t one = 1;
    int saved_errno = errno;
    syscall(SYS_write, descriptor, &one, sizeof one);
    errno = saved_errno;
}

/* A thread that was cancelled in ppoll would leave a loop that counts as running, and so can never
 * be destroyed. */
static int poll_readable(int descriptor, int64_t span)
{
    if (span > LONGEST_SLEEP_NS)
        span = LONGEST_SLEEP_NS;
    struct timespec timeout = {(time_t)(span / NS_PER_SECOND), (long)(span % NS_PER_SECOND)};
    struct pollfd watched = {.fd = descriptor, .events = POLLIN};
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    int ready = ppoll(&watched, 1, &timeout, NULL);
    pthread_setcancelstate(cancel_state, &cancel_state);
    return ready;
}

/* Negative if a call failed. */
static long poll_and_read(int descriptor, int64_t span)
{
    uint64_t count;
    int ready = span == INT64_MAX ? 1 : poll_readable(descriptor, span);
    return ready <= 0 ? ready : syscall(SYS_read, descriptor, &count, sizeof count);
}

int park_system_await(int descriptor, int64_t span)
{
    int saved_errno = errno;
    int result = 0;
    /* A failure that was not for a signal comes again at once, and then its errno can be read. */
    if (poll_and_read(descriptor, span) < 0) {
        sigset_t mask;
        block_signals(&mask);
        result = poll_and_read(descriptor, 0) < 0 ? -errno : 0;
        pthread_sigmask(SIG_SETMASK, &mask, NULL);
    }
    errno = saved_errno;
    return result;
}

bool park_system_pipe(int ends[2])
{
    int saved_errno = errno;
    bool made = syscall(SYS_pipe2, ends, O_CLOEXEC) == 0;
    errno = saved_errno;
    return made;
}

bool park_system_poll(int descriptor, int64_t span)
{
    int saved_errno = errno;
    bool ready = poll_readable(descriptor, span) > 0;
    errno = saved_errno;
    return ready;
}

void park_system_close(int descriptor)
{
    int saved_errno = errno;
    syscall(SYS_close, descriptor);
    errno = saved_errno;
}

void *park_system_map(size_t size)
{
    int saved_errno = errno;
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    errno = saved_errno;
    return memory == MAP_FAILED ? NULL : memory;
}

void park_system_unmap(void *memory, size_t size)
{
    int saved_errno = errno;
    munmap(memory, size);
    errno = saved_errno;
}
