#include "timing.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int compare(const void *a, const void *b)
{
    int64_t left = *(const int64_t *)a;
    int64_t right = *(const int64_t *)b;
    return (left > right) - (left < right);
}

void report(const char *prefix, const char *name, int64_t samples[SAMPLES])
{
    qsort(samples, SAMPLES, sizeof *samples, compare);
    printf("%s%s=%" PRId64 "\n", prefix, name, samples[SAMPLES / 2]);
}

void time_each(const char *prefix, const char *name, void (*operation)(void *), void *argument)
{
    int64_t samples[SAMPLES];
    for (int sample = 0; sample < SAMPLES; sample++) {
        int64_t start = ticks();
        for (int i = 0; i < BATCH; i++)
            operation(argument);
        samples[sample] = (ticks() - start + BATCH / 2) / BATCH;
    }
    report(prefix, name, samples);
}

void give_up(const char *what, const char *why)
{
    fprintf(stderr, "measure: %s: %s\n", what, why);
    exit(EXIT_FAILURE);
}

pthread_t start_partner(void *(*body)(void *), void *argument)
{
    pthread_t partner;
    int error = pthread_create(&partner, NULL, body, argument);
    if (error != 0)
        give_up("cannot start a thread", strerror(error));
    return partner;
}
