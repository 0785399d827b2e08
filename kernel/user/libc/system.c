/* The console's descriptors, and what a program may ask about its surroundings. */
#include "runtime/process.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

static int fail(int error)
{
    errno = error;
    return -1;
}

ssize_t read(int descriptor, void *bytes, size_t size)
{
    (void)bytes;
    (void)size;
    return descriptor == STDIN_FILENO ? 0 : fail(EBADF);
}

/* It never stops short but for an error. */
ssize_t write(int descriptor, const void *bytes, size_t size)
{
    if (descriptor != STDOUT_FILENO && descriptor != STDERR_FILENO)
        return fail(EBADF);
    size_t done = 0;
    while (done < size) {
        struct cap_console_write request = {
            .address = (uintptr_t)bytes + done,
            .length = (uint32_t)(size - done < CAP_PAGE_SIZE ? size - done : CAP_PAGE_SIZE),
            .stream = descriptor == STDOUT_FILENO ? CAP_STDOUT : CAP_STDERR,
        };
        int64_t taken =
            cap_invoke(authority(CAP_TYPE_CONSOLE), CAP_CONSOLE_WRITE, &request, sizeof request);
        if (taken < 0)
            return done > 0 ? (ssize_t)done : fail(taken == CAP_ERR_BAD_ADDRESS ? EFAULT : EBADF);
        if (taken == 0)
            cap_yield();
        done += (size_t)taken;
    }
    return (ssize_t)done;
}

int isatty(int descriptor)
{
    errno = descriptor >= STDIN_FILENO && descriptor <= STDERR_FILENO ? ENOTTY : EBADF;
    return 0;
}

pid_t getpid(void)
{
    return (pid_t)cap_process_id();
}

pid_t gettid(void)
{
    return (pid_t)cap_thread_id();
}

long sysconf(int name)
{
    if (name == _SC_NPROCESSORS_CONF || name == _SC_NPROCESSORS_ONLN)
        return capos_start.page->cpus;
    return name == _SC_PAGESIZE ? CAP_PAGE_SIZE : fail(EINVAL);
}

char *getenv(const char *name)
{
    (void)name;
    return NULL;
}

int sched_yield(void)
{
    cap_yield();
    return 0;
}
