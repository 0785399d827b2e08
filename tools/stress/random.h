/* The splitmix64 generator: any state is a good seed. */
#ifndef STRESS_RANDOM_H
#define STRESS_RANDOM_H

#include <stdint.h>

static inline uint64_t random_next(uint64_t *state)
{
    *state += UINT64_C(0x9e3779b97f4a7c15);
    uint64_t bits = *state;
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

/* From 0 to `bound` - 1. */
static inline unsigned random_below(uint64_t *state, unsigned bound)
{
    return (unsigned)(((random_next(state) >> 32) * bound) >> 32);
}

#endif
