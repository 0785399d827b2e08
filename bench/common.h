/* What the benchmarks in C share. */
#ifndef BENCH_COMMON_H
#define BENCH_COMMON_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

/* Ends the program with status 1 unless `ok`. */
void require(bool ok, const char *what);

/* Ends it with status 2, for bad usage. */
__attribute__((noreturn)) void refuse(const char *what, const char *argument);

/* Refuses all but a number from 1 to `most`. */
long parse_count(const char *text, long most);

pthread_t start_thread(void *(*body)(void *), void *arg);

/* How many CPUs the program could use when it started. */
unsigned usable_cpus(void);

/* Confines the calling thread to the nth of those, or to the last, and frees it again. */
void pin(unsigned nth);
void unpin(void);

/* Sorts the values. */
double median(double *values, size_t count);

#endif
