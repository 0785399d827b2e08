/* Linux system calls whose result no signal handler can change. A handler that sets errno may run
 * between the C library's store to it and the caller's load. */
#ifndef PARK_BACKENDS_UNIX_LINUX_H
#define PARK_BACKENDS_UNIX_LINUX_H
#ifdef __linux__

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The kernel's long, which on x32 is wider than the program's. */
#ifdef __x86_64__
typedef int64_t linux_long;
#else
typedef long linux_long;
#endif

/* Returns the result, or minus the error, and keeps errno. A call that fails must do no harm if it
 * is made again. */
static inline long linux_call(long number, uintptr_t a, uintptr_t b, uintptr_t c, uintptr_t d,
                              uintptr_t e, uintptr_t f)
{
#if defined(__x86_64__)
    register uint64_t r10 __asm__("r10") = d;
    register uint64_t r8 __asm__("r8") = e;
    register uint64_t r9 __asm__("r9") = f;
    int64_t result = number;
    __asm__ __volatile__("syscall"
                         : "+a"(result)
                         : "D"((uint64_t)a), "S"((uint64_t)b), "d"((uint64_t)c), "r"(r10), "r"(r8),
                           "r"(r9)
                         : "rcx", "r11", "memory");
    return (long)result;
#elif defined(__aarch64__)
    register long x8 __asm__("x8") = number;
    register uintptr_t x0 __asm__("x0") = a;
    register uintptr_t x1 __asm__("x1") = b;
    register uintptr_t x2 __asm__("x2") = c;
    register uintptr_t x3 __asm__("x3") = d;
    register uintptr_t x4 __asm__("x4") = e;
    register uintptr_t x5 __asm__("x5") = f;
    __asm__ __volatile__("svc 0"
                         : "+r"(x0)
                         : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5)
                         : "memory");
    return (long)x0;
#else
    /* An error that a wait does not expect may be a handler's, and so means that one has run. Only
     * a lasting failure is believed: ENOSYS or EPERM from the same call, time after time. */
    enum {
        TRIES = 4
    };
    int saved_errno = errno;
    long result = 0;
    for (int tries = 0; tries < TRIES; tries++) {
        result = syscall(number, a, b, c, d, e, f);
        result = result < 0 ? -errno : result;
        if (result != -ENOSYS && result != -EPERM && result != -EFAULT)
            break;
    }
    errno = saved_errno;
    bool expected = result >= 0 || result == -EAGAIN || result == -ETIMEDOUT || result == -ENOSYS ||
                    result == -EPERM || result == -EFAULT;
    return expected ? result : -EINTR;
#endif
}

#endif
#endif
