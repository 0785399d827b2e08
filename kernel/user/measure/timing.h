/* Timing with the TSC, which under -icount counts instructions. Every figure is a median. */
#ifndef MEASURE_TIMING_H
#define MEASURE_TIMING_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    SAMPLES = 51,
    BATCH = 40, /* operations in one sample of time_each */
    OPERATIONS = SAMPLES * BATCH
};

static inline int64_t ticks(void)
{
    return (int64_t)__builtin_ia32_rdtsc();
}

/* Prints NAME=MEDIAN, with `prefix` before the name. It sorts the samples. */
void report(const char *prefix, const char *name, int64_t samples[SAMPLES]);

/* Calls `operation` OPERATIONS times, and reports the ticks of one. */
void time_each(const char *prefix, const char *name, void (*operation)(void *), void *argument);

/* Ends the program, with the complaint that `what` went wrong. */
_Noreturn void give_up(const char *what, const char *why);

pthread_t start_partner(void *(*body)(void *), void *argument);

#endif
