#include "queue.h"

#include "debug.h"

_Static_assert(sizeof(struct park_bucket) == PARK_CACHE_LINE, "a bucket fills one cache line");

static struct park_bucket buckets[PARK_BUCKETS];

const struct park_debug_layout park_debug_layout = PARK_DEBUG_LAYOUT(buckets);

struct park_bucket *park_bucket_of(const void *address)
{
    return &buckets[(uintptr_t)address % PARK_BUCKETS];
}

bool park_is_in_bucket(const void *address)
{
    return (uintptr_t)address - (uintptr_t)buckets < sizeof buckets;
}

struct park_bucket *park_bucket_lock(const void *address)
{
    struct park_bucket *bucket = park_bucket_of(address);
    park_raw_mutex_lock(&bucket->lock);
    return bucket;
}

void park_bucket_unlock(struct park_bucket *bucket)
{
    park_raw_mutex_unlock(&bucket->lock);
}

/* The pointer to a queue's first waiter, or the null that ends the bucket's list. */
static struct park_waiter **find_queue(struct park_bucket *bucket, const void *address,
                                       unsigned kind)
{
    struct park_waiter **link = &bucket->queues;
    while (*link && ((*link)->address != address || (*link)->kind != kind))
        link = &(*link)->next_queue;
    return link;
}

static void make_first(struct park_waiter **link, struct park_waiter *waiter)
{
    const struct park_waiter *first = *link;
    waiter->next_queue = first->next_queue;
    waiter->watcher = first->watcher;
    waiter->length = first->length;
    *link = waiter;
}

struct park_waiter *park_queue_first(struct park_bucket *bucket, const void *address,
                                     enum park_queue_kind kind)
{
    return *find_queue(bucket, address, kind);
}

struct park_waiter *park_queue_push(struct park_bucket *bucket, struct park_waiter *waiter)
{
    struct park_waiter **link = find_queue(bucket, waiter->address, waiter->kind);
    struct park_waiter *first = *link;
    bucket->stats[PARK_STAT_PARKS]++;
    park_bell_reset(&waiter->bell);
    waiter->queued = true;
    waiter->handed = false;
    if (!first) {
        waiter->next = waiter;
        waiter->previous = waiter;
        waiter->next_queue = NULL;
        waiter->watcher = NULL;
        waiter->length = 1;
        *link = waiter;
        return waiter;
    }
    waiter->next = first;
    waiter->previous = first->previous;
    first->previous->next = waiter;
    first->previous = waiter;
    first->length++;
    if (waiter->overtaken)
        make_first(link, waiter);
    return *link;
}

struct park_waiter *park_queue_remove(struct park_bucket *bucket, struct park_waiter *waiter)
{
    struct park_waiter **link = find_queue(bucket, waiter->address, waiter->kind);
    waiter->queued = false;
    waiter->more = waiter->next != waiter;
    if (!waiter->more) {
        *link = waiter->next_queue;
        return NULL;
    }
    waiter->previous->next = waiter->next;
    waiter->next->previous = waiter->previous;
    if (*link == waiter)
        make_first(link, waiter->next);

    struct park_waiter *first = *link;
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a queued waiter's queue exists. */
    first->length--;
    if (first->watcher == waiter)
        first->watcher = NULL;
    return first;
}

static void count_wakes(struct park_bucket *bucket, size_t wakes, bool handed)
{
    bucket->stats[PARK_STAT_WAKES] += wakes;
    if (handed)
        bucket->stats[PARK_STAT_HANDOFFS] += wakes;
}

struct park_waiter *park_queue_take(struct park_bucket *bucket, struct park_waiter *waiter,
                                    bool handed)
{
    count_wakes(bucket, 1, handed);
    waiter->handed = handed;
    return park_queue_remove(bucket, waiter);
}

struct park_waiter *park_queue_take_all(struct park_bucket *bucket, const void *address,
                                        enum park_queue_kind kind, bool handed)
{
    struct park_waiter **link = find_queue(bucket, address, kind);
    struct park_waiter *first = *link;
    if (!first)
        return NULL;
    *link = first->next_queue;
    first->previous->next = NULL;
    count_wakes(bucket, first->length, handed);
    for (struct park_waiter *waiter = first; waiter; waiter = waiter->next) {
        waiter->queued = false;
        waiter->handed = handed;
        waiter->more = false;
    }
    return first;
}

void park_queues_after_fork(void)
{
    for (size_t i = 0; i < PARK_BUCKETS; i++)
        buckets[i] = (struct park_bucket){.queues = NULL};
}

uint64_t park_stat(park_stat_id id)
{
    uint64_t total = 0;
    if ((unsigned)id >= PARK_STATS)
        return 0;
    for (size_t i = 0; i < PARK_BUCKETS; i++) {
        park_raw_mutex_lock(&buckets[i].lock);
        total += buckets[i].stats[id];
        park_raw_mutex_unlock(&buckets[i].lock);
    }
    return total;
}
