/* Clocks and sleeping. There is no calendar: every clock counts from boot. */
#ifndef CAPOS_TIME_H
#define CAPOS_TIME_H

#include <sys/types.h>

struct timespec {
    time_t tv_sec;
    long tv_nsec;
};

#define CLOCK_REALTIME 0
#define CLOCK_MONOTONIC 1
#define CLOCKS_PER_SEC 1000000L
#define TIMER_ABSTIME 1
#define TIME_UTC 1

int clock_gettime(clockid_t clock, struct timespec *now);
int clock_getres(clockid_t clock, struct timespec *resolution);
int timespec_get(struct timespec *now, int base);
time_t time(time_t *now);
double difftime(time_t end, time_t start);

/* Elapsed time, since the kernel does not count CPU time. */
clock_t clock(void);

int nanosleep(const struct timespec *span, struct timespec *left);
int clock_nanosleep(clockid_t clock, int flags, const struct timespec *span, struct timespec *left);

#endif
