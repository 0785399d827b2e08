/* The build includes this first. A test that turns out to need what Windows lacks is skipped. */
#ifndef WINDOWS_ABSENT_H
#define WINDOWS_ABSENT_H

#include <pthread.h>

__attribute__((noreturn)) void skip_for_lack_of(const char *what);

#undef pthread_getcpuclockid
#define pthread_getcpuclockid(thread, clock) \
    (skip_for_lack_of("clock of another thread's CPU time"), (void)(thread), *(clock) = 0)

#endif
