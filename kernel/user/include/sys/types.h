/* The types that several headers share. */
#ifndef CAPOS_SYS_TYPES_H
#define CAPOS_SYS_TYPES_H

#include <stddef.h>

typedef long ssize_t;
typedef long time_t;
typedef long clock_t;
typedef int clockid_t;
typedef int pid_t;
typedef unsigned useconds_t;

#endif
