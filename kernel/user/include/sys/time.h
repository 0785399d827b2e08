/* The clock of time.h, in microseconds. */
#ifndef CAPOS_SYS_TIME_H
#define CAPOS_SYS_TIME_H

#include <sys/types.h>

struct timeval {
    time_t tv_sec;
    long tv_usec;
};

int gettimeofday(struct timeval *restrict now, void *restrict zone);

#endif
