/* Wraps what a lock call must not use, because another wrapper might lock or lie in it. */
#include <stdio.h>
#include <unistd.h>

static _Noreturn void trip(const char *name)
{
    fprintf(stderr, "a wrapper of %s was called\n", name);
    _exit(1);
}

#define TRIPWIRE(name)                     \
    void wrap_##name(void) __asm__(#name); \
    void wrap_##name(void)                 \
    {                                      \
        trip(#name);                       \
    }

TRIPWIRE(__tls_get_addr) /* which may allocate */
TRIPWIRE(clock_gettime)
TRIPWIRE(getpid)
TRIPWIRE(gettid)
TRIPWIRE(pthread_getcpuclockid)
TRIPWIRE(pthread_self)
TRIPWIRE(pthread_setcanceltype)
TRIPWIRE(pthread_testcancel)
TRIPWIRE(sched_getaffinity)
TRIPWIRE(sched_yield)
TRIPWIRE(syscall)
