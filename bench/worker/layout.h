/* The data that the threads of a workload share. parking_lot/layout.rs has the same structs.
 *
 * A lock lies next to what it guards, as in real programs, and takes the room that it needs. The
 * data comes first, so it is at the same offsets for every peer. */
#ifndef BENCH_LAYOUT_H
#define BENCH_LAYOUT_H

#include "harness.h"

/* A counter with its cache lines to itself. */
template <class Peer> struct alignas(LINE) Counter {
    uint64_t count = 0;
    typename Peer::Mutex mutex;
};

/* A counter in a dense array. */
template <class Peer> struct Cell {
    uint32_t count = 0;
    typename Peer::Mutex mutex;
};

/* Two numbers that a reader must find equal. */
template <class Peer> struct alignas(LINE) Pair {
    uint32_t first = 0;
    uint32_t second = 0;
    typename Peer::RwLock lock;
};

constexpr uint32_t CAPACITY = 64;

/* A bounded queue. */
template <class Peer> struct alignas(LINE) Channel {
    uint64_t head = 0;
    uint64_t tail = 0;
    uint32_t producers = 0;  /* those still running; 0 closes the channel */
    uint32_t unfinished = 0; /* of the thread pool's tasks */
    typename Peer::Mutex mutex;
    typename Peer::Cond filled;
    typename Peer::Cond drained;
    alignas(LINE) uint64_t items[CAPACITY] = {};
};

struct Node {
    Node *next;
    uint64_t key;
    uint64_t hits;
    uint64_t payload[5];
};

template <class Peer> struct Bucket {
    Node *head = nullptr;
    typename Peer::Mutex mutex;
};

constexpr uint32_t BUCKETS = 1U << 14;
constexpr uint32_t KEY_DRAWS = 1U << 17;

#endif
