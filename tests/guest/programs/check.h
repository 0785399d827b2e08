#ifndef GUEST_TEST_CHECK_H
#define GUEST_TEST_CHECK_H

#include <stdio.h>
#include <stdlib.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static inline void check_at(int holds, const char *condition, const char *file, int line)
{
    if (holds)
        return;
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    exit(EXIT_FAILURE);
}

#define CHECK(condition) check_at(!!(condition), #condition, __FILE__, __LINE__)

/* Runs a case, and names it first, so that a hang can be told from the output. */
#define RUN(function) (puts(#function), fflush(stdout), function())

/* SplitMix64. */
static inline unsigned long next_random(unsigned long *state)
{
    unsigned long value = *state += 0x9e3779b97f4a7c15;
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
}

#endif
