/* The lot's table: 257 buckets, and in each the queues of the addresses that hash to it.
 *
 * A thread holds one bucket lock at a time, and takes no other lock under it. Every function here
 * that takes a bucket needs its lock. */
#ifndef PARK_LIB_LOT_QUEUE_H
#define PARK_LIB_LOT_QUEUE_H

#include "parker.h"
#include "policy/turn.h"

#include <park/raw_mutex.h>
#include <park/stats.h>

enum {
    PARK_BUCKETS = 257,
    PARK_STATS = PARK_STAT_RESCUES + 1,
    PARK_QUEUE_PUBLIC = 0
};

struct park_bucket;

/* How a kind of queue is woken. */
enum park_wakes {
    PARK_WAKES_SINGLY,
    PARK_WAKES_TOGETHER, /* its threads sleep at the bucket's gate */
    PARK_WAKES_EITHER    /* they do unless the last such wake in the bucket was a single one */
};

/* What the lot must know of a primitive. Each function may be null, and is called under the bucket
 * lock while the object has a waiter, and so is alive. */
struct park_protocol {
    uint8_t kind; /* with the address, a queue's key: unrelated users of an address never meet */
    enum park_wakes wakes;
    bool patient; /* as in park_turn */

    /* The lot has taken the last waiter off the queue. */
    void (*emptied)(void *object);

    /* Whether the queue rests on a thread that has been woken, since no release is bound to come.
     * Only for queues whose waiters can take a wake without cause. */
    bool (*needs_wake)(const void *object);

    /* Releases what was offered to a waiter that has not claimed it, and unlocks the bucket. */
    void (*take_back)(void *object, struct park_bucket *bucket);
};

/* What a waker gives the waiter that it takes. */
enum park_grant {
    PARK_GRANT_NONE,  /* it must compete */
    PARK_GRANT_OFFER, /* what it waits for, if it claims that in time: see offer.h */
    PARK_GRANT_HANDED /* what it waits for */
};

/* On the waiting thread's stack, or in a park_async. From the push until it is unparked, or until
 * it takes itself out, the bucket lock guards every field but the parker and `backstop`. */
struct park_waiter {
    /* What a wake touches shares one cache line. */
    _Alignas(PARK_CACHE_LINE) struct park_parker parker;
    uint8_t kind;
    uint8_t grant;
    bool queued;
    bool more; /* others were still queued when it was taken off */
    void *address;
    struct park_waiter *next; /* a queue is a ring */
    struct park_waiter *previous;

    /* The first waiter of a queue keeps these for all of it. */
    struct park_waiter *next_queue;
    struct park_waiter *watcher; /* one that fears a release may miss the queue, if any */
    uint32_t length;

    bool async;   /* no thread sleeps on it, and `arg` is its park_async_waker */
    bool proxy;   /* its thread sleeps elsewhere, on the parker that `arg` is: see proxy.h */
    bool at_gate; /* for its first sleep */
    bool wary;    /* of a stopped thread ahead of it */
    const struct park_protocol *protocol;

    struct park_turn turn;
    unsigned priority;
    bool on_offer; /* it is in the bucket's list of them, whose lock guards these two throughout */
    bool marked;   /* atomic: a waker has this proxy, and is about to unpark it */
    struct park_waiter *next_offer;
    int64_t backstop; /* its own: how long until it checks that it is not stranded, or PARK_NEVER */
    void *arg;
};

struct park_bucket {
    _Alignas(PARK_CACHE_LINE) park_raw_mutex lock;
    struct park_waiter *queues;
    struct park_waiter *offers; /* atomic, for spinning on */
    bool woke_singly;
    uint64_t stats[PARK_STATS];

    /* Atomic. The system reads it under a lock of its own, and must not wait for a busy line. */
    _Alignas(PARK_CACHE_LINE) uint32_t gate;
};

/* Whether it joins a queue at the back, whoever is there. */
static inline bool park_waiter_is_ordinary(const struct park_waiter *waiter)
{
    return waiter->priority == 0 && !waiter->turn.begun;
}

struct park_bucket *park_bucket_of(const void *address);
struct park_bucket *park_bucket_lock(const void *address);
void park_bucket_unlock(struct park_bucket *bucket);

/* Tells the lot's own locks from the application's. */
bool park_is_in_bucket(const void *address);

/* Null if nobody waits. It takes one step for each other queue in the bucket, however long. */
struct park_waiter *park_queue_first(struct park_bucket *bucket, const void *address,
                                     unsigned kind);

/* A queue is in order of priority, then of turns that have begun, and then of arrival. Returns the
 * first waiter. */
struct park_waiter *park_queue_push(struct park_bucket *bucket, struct park_waiter *waiter);

/* Takes out a waiter that gives up. Returns the first of those that remain, or null. */
struct park_waiter *park_queue_remove(struct park_bucket *bucket, struct park_waiter *waiter);

/* The same for a waker, which must then wake it. Watching is now that waiter's concern. */
struct park_waiter *park_queue_take(struct park_bucket *bucket, struct park_waiter *waiter,
                                    enum park_grant grant);

/* Takes a whole queue. Returns its first waiter or null: a list through `next` that ends in null,
 * and still has its length. */
struct park_waiter *park_queue_take_all(struct park_bucket *bucket, const void *address,
                                        unsigned kind, enum park_grant grant);

/* Empties every bucket, and unlocks it. */
void park_queues_after_fork(void);

#endif
