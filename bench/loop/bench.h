/* The workloads of park-loop-bench. Each runs once, for about `ns`, and returns one figure. */
#ifndef LOOP_BENCH_H
#define LOOP_BENCH_H

#include "common.h"

#include <park/loop.h>

enum peer {
    PEER_PARK,
    PEER_PARK_IO, /* with an operation in flight, so that it sleeps in the ring */
    PEER_LIBUV,
    PEER_EVENTFD,
    PEERS
};

struct trial {
    enum peer peer;
    int64_t ns;
    unsigned threads;
    unsigned tasks;
    unsigned woken; /* how many of the tasks, evenly spread, get wakes */
    bool shuffled;  /* in random order, and not in that of their spawning */
    bool one_cpu;   /* for the loop and all its wakers */
    bool direct;    /* through park_loop_wake */
};

/* Nanoseconds for each wake on the loop's thread: the call alone, and with the poll that follows.
 */
double local_wake(const struct trial *trial);
double local_wake_and_poll(const struct trial *trial);

/* Nanoseconds for each task resumed, while `threads` other threads wake them without pause. */
double remote_wake_and_poll(const struct trial *trial);

/* The median nanoseconds from a wake to the first instruction of a callback, in a sleeping loop. */
double wake_from_sleep(const struct trial *trial);

void *allocate(size_t count, size_t size);
park_loop *create_loop(enum peer peer);
void sleep_ns(int64_t ns);

/* Spawns the trial's tasks, which count their polls in *polls, and runs their first. Returns the
 * `woken` wakers in the order for waking. */
park_waker *spawn_counters(park_loop *loop, const struct trial *trial, uint64_t *polls);

#endif
