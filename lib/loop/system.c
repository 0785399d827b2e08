#include "system.h"

#include <errno.h>
#include <stdint.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Blocking, or older kernels fail the ring's read with EAGAIN. Not through the C library, where
 * ThreadSanitizer would see it opened and never closed, and report its number's next use. */
int park_system_eventfd(void)
{
    int saved_errno = errno;
    long descriptor = syscall(SYS_eventfd2, 0, EFD_CLOEXEC);
    int result = descriptor < 0 ? -errno : (int)descriptor;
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
