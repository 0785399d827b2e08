/* park_barrier: holds threads until a fixed number have arrived, round after round. Four bytes.
 *
 * It is the one type that needs an initial value. What each thread wrote before its wait is visible
 * to all of that round after theirs. Once the last round is complete, any thread whose wait has
 * returned may free the barrier. */
#ifndef PARK_BARRIER_H
#define PARK_BARRIER_H

#include <park/detail/compiler.h>

PARK_BEGIN_DECLS

/* Waiting never writes it: the arrivals are the length of its queue in the lot. */
typedef struct park_barrier {
    uint32_t count;
} park_barrier;

/* A static initialiser. */
/* clang-format off */
#define PARK_BARRIER_INIT(count) {(count)}
/* clang-format on */

/* Sets the threads per round of a barrier that is not in use. Aborts if `count` is 0. */
PARK_API void park_barrier_init(park_barrier *barrier, uint32_t count);

/* Returns true in exactly one thread of each round. Aborts if the barrier has no count. */
PARK_API bool park_barrier_wait(park_barrier *barrier);

PARK_END_DECLS

#endif
