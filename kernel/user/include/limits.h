/* The compiler's limits, and those of this C library. */
#ifndef CAPOS_LIMITS_H
#define CAPOS_LIMITS_H

/* It tells gcc's header not to look for another. */
#define _LIBC_LIMITS_H_
#include_next <limits.h>

#define SSIZE_MAX LONG_MAX
#define PTHREAD_KEYS_MAX 64
#define PTHREAD_DESTRUCTOR_ITERATIONS 4
#define PTHREAD_STACK_MIN 32768

#endif
