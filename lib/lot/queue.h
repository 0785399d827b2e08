/* The lot's table: 257 buckets, and in each the queues of the addresses that hash to it.
 *
 * A thread holds one bucket lock at a time, and takes no other lock under it. Every function here
 * that takes a bucket needs its lock. */
#ifndef PARK_LIB_QUEUE_H
#define PARK_LIB_QUEUE_H

#include "parker.h"

#include <park/raw_mutex.h>
#include <park/stats.h>

enum {
    PARK_BUCKETS = 257,
    PARK_CACHE_LINE = 64,
    PARK_STATS = PARK_STAT_RESCUES + 1
};

/* A queue's key is an address and one of these, so unrelated users of an address never meet. */
enum park_queue_kind {
    PARK_QUEUE_PUBLIC,
    PARK_QUEUE_BARRIER,
    PARK_QUEUE_COND,
    PARK_QUEUE_EVENT,
    PARK_QUEUE_MUTEX,
    PARK_QUEUE_NOTIFICATION,
    PARK_QUEUE_ONCE,
    PARK_QUEUE_READERS,
    PARK_QUEUE_SEM,
    PARK_QUEUE_SEQLOCK,
    PARK_QUEUE_WRITERS
};

/* On the waiting thread's stack, or in a park_async. From the push until the ring of its bell, or
 * until it takes itself out, the bucket lock guards every field but the bell. */
struct park_waiter {
    /* What a wake touches shares one cache line. */
    _Alignas(PARK_CACHE_LINE) struct park_bell bell;
    uint8_t kind;
    bool queued;
    bool handed; /* the waker gave it what it waits for */
    bool more;   /* others were still queued when it was taken off */
    const void *address;
    struct park_waiter *next; /* a queue is a ring */
    struct park_waiter *previous;

    /* The first waiter of a queue keeps these for all of it. */
    struct park_waiter *next_queue;
    struct park_waiter *watcher; /* the one that wakes by a timer to look after the rest, if any */
    uint32_t length;

    bool async; /* it heads a park_async_waiter; constant */

    int64_t parked_at;  /* for the first time in this call */
    int64_t turn_began; /* see turn.h */
    bool overtaken;     /* it has been woken, and found that another thread was quicker */
    bool hopeless;      /* it hardly ever finds the lock free */
    bool napping;       /* as the watcher, it stands in for the has-parked bit */
    void *arg;
};

struct park_bucket {
    _Alignas(PARK_CACHE_LINE) park_raw_mutex lock;
    struct park_waiter *queues;
    uint32_t listeners; /* atomic: threads about to park, or parked, on a park_notification */
    uint32_t revokers;  /* atomic: waiting writers that have taken away an rwmutex's bias */
    int64_t last_handoff;
    uint64_t stats[PARK_STATS];
};

struct park_bucket *park_bucket_of(const void *address);
struct park_bucket *park_bucket_lock(const void *address);
void park_bucket_unlock(struct park_bucket *bucket);

/* Tells the lot's own locks from the application's. */
bool park_is_in_bucket(const void *address);

/* Null if nobody waits. It takes one step for each other queue in the bucket, however long. */
struct park_waiter *park_queue_first(struct park_bucket *bucket, const void *address,
                                     enum park_queue_kind kind);

/* At the back, or at the front if it has been overtaken. Returns the first waiter. */
struct park_waiter *park_queue_push(struct park_bucket *bucket, struct park_waiter *waiter);

/* Takes out a waiter that gives up. Returns the first of those that remain, or null. */
struct park_waiter *park_queue_remove(struct park_bucket *bucket, struct park_waiter *waiter);

/* The same for a waker, which must then ring the waiter's bell. */
struct park_waiter *park_queue_take(struct park_bucket *bucket, struct park_waiter *waiter,
                                    bool handed);

/* Takes a whole queue. Returns its first waiter or null: a list through `next` that ends in null,
 * and still has its length. */
struct park_waiter *park_queue_take_all(struct park_bucket *bucket, const void *address,
                                        enum park_queue_kind kind, bool handed);

/* Empties every bucket, and unlocks it. */
void park_queues_after_fork(void);

#endif
