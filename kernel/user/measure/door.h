/* A way to wait on a word and to wake its waiter: the ring, the Futex call, or Linux's futex. */
#ifndef MEASURE_DOOR_H
#define MEASURE_DOOR_H

#include <stdbool.h>
#include <stdint.h>

struct door {
    const char *prefix; /* of the names of its figures */
    int64_t mismatch;   /* what `wait` returns if the word has another value; 0 means woken */
    int64_t (*wait)(const uint32_t *word, uint32_t expected);
    int64_t (*wake)(const uint32_t *word); /* how many it woke, of at most one */
};

/* Reports failed_wait, empty_wake and round_trip. */
void measure_door(const struct door *door);

#endif
