/* What the files of the POSIX platform share. */
#ifndef STRESS_POSIX_POSIX_H
#define STRESS_POSIX_POSIX_H

#include "platform.h"
#include "wakes.h"

#include <pthread.h>
#include <signal.h>
#include <time.h>

enum {
    INTERRUPT_SIGNAL = SIGUSR1,
    STOP_SIGNAL = SIGUSR2
};

struct platform_thread {
    pthread_t id;
    void (*body)(struct platform_thread *self, void *arg);
    void *arg;
    wake_count wakes;
    unsigned request; /* relaxed: rises at each stop and resume, so it is odd while stopped */
    unsigned obeyed;  /* relaxed: the last stop that the thread has seen */
};

extern _Thread_local struct platform_thread *posix_this_thread;

/* The handlers of the two signals. */
void posix_on_interrupt(int number);
void posix_on_stop(int number);

/* Gives the calling thread its large timer slack, or takes it away, if it is meant to have one. */
void posix_use_slack(bool large);

/* Nanoseconds of a clock, whatever platform_set_clock has done. */
int64_t posix_real_time(clockid_t clock);

static inline struct timespec posix_timespec(int64_t ns)
{
    return (struct timespec){.tv_sec = (time_t)(ns / SECOND), .tv_nsec = (long)(ns % SECOND)};
}

#endif
