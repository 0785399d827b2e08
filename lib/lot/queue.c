#include "queue.h"

#include "debug.h"
#include "offer.h"

_Static_assert(sizeof(struct park_bucket) == 2 * PARK_CACHE_LINE, "only the gate has another");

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

struct park_waiter *park_queue_first(struct park_bucket *bucket, const void *address, unsigned kind)
{
    return *find_queue(bucket, address, kind);
}

static bool precedes(const struct park_waiter *a, const struct park_waiter *b)
{
    if (a->priority != b->priority)
        return a->priority > b->priority;
    return a->turn.begun && (!b->turn.begun || a->turn.began < b->turn.began);
}

static void insert(struct park_waiter **link, struct park_waiter *waiter)
{
    struct park_waiter *first = *link;
    struct park_waiter *behind = first;
    /* The first test saves a cache miss under the bucket lock. */
    bool last = park_waiter_is_ordinary(waiter) || !precedes(waiter, first->previous);
    while (!last && !precedes(waiter, behind))
        behind = behind->next;
    waiter->next = behind;
    waiter->previous = behind->previous;
    behind->previous->next = waiter;
    behind->previous = waiter;
    first->length++;
    if (!last && behind == first)
        make_first(link, waiter);
}

/* A release may pass over this waiter for a thread that then turns out to be stopped. A waker
 * notices that of a sleeper, if the backend does, but not of one that is still awake. */
static void set_backstop(const struct park_bucket *bucket, struct park_waiter *waiter,
                         const struct park_waiter *first)
{
    int64_t grace = park_offer_grace(bucket, waiter->address);
    bool offered = grace != PARK_NEVER;
    waiter->wary = offered || !park_backend_sees_stops ||
                   (first && !first->proxy &&
                    PARK_LOAD(&first->parker.state, PARK_RELAXED) == PARK_PARKER_AWAKE);
    if (waiter->wary)
        waiter->backstop = offered ? grace : PARK_BACKSTOP_NS;
}

struct park_waiter *park_queue_push(struct park_bucket *bucket, struct park_waiter *waiter)
{
    const struct park_protocol *protocol = waiter->protocol;
    struct park_waiter **link = find_queue(bucket, waiter->address, waiter->kind);
    bucket->stats[PARK_STAT_PARKS]++;
    park_parker_reset(&waiter->parker);
    waiter->queued = true;
    waiter->grant = PARK_GRANT_NONE;
    waiter->at_gate = protocol->wakes == PARK_WAKES_TOGETHER ||
                      (protocol->wakes == PARK_WAKES_EITHER && !bucket->woke_singly);
    waiter->backstop = PARK_NEVER;
    if (protocol->needs_wake)
        set_backstop(bucket, waiter, *link);
    if (*link) {
        insert(link, waiter);
        return *link;
    }
    waiter->next = waiter;
    waiter->previous = waiter;
    waiter->next_queue = NULL;
    waiter->watcher = NULL;
    waiter->length = 1;
    *link = waiter;
    return waiter;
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

static void give(struct park_bucket *bucket, struct park_waiter *waiter, enum park_grant grant)
{
    bucket->stats[PARK_STAT_WAKES]++;
    waiter->grant = (uint8_t)grant;
    if (grant == PARK_GRANT_HANDED)
        bucket->stats[PARK_STAT_HANDOFFS]++;
    if (grant == PARK_GRANT_OFFER)
        park_offer_open(bucket, waiter);
}

struct park_waiter *park_queue_take(struct park_bucket *bucket, struct park_waiter *waiter,
                                    enum park_grant grant)
{
    if (waiter->protocol->wakes == PARK_WAKES_EITHER)
        bucket->woke_singly = true;
    give(bucket, waiter, grant);
    struct park_waiter *first = park_queue_remove(bucket, waiter);
    if (first)
        first->watcher = NULL;
    return first;
}

struct park_waiter *park_queue_take_all(struct park_bucket *bucket, const void *address,
                                        unsigned kind, enum park_grant grant)
{
    struct park_waiter **link = find_queue(bucket, address, kind);
    struct park_waiter *first = *link;
    if (!first)
        return NULL;
    *link = first->next_queue;
    if (first->protocol->wakes == PARK_WAKES_EITHER && first->length > 1)
        bucket->woke_singly = false;
    /* Backwards, so that offers stand in the order in which they will be claimed. */
    struct park_waiter *waiter = first;
    do {
        waiter = waiter->previous;
        waiter->queued = false;
        waiter->more = false;
        give(bucket, waiter, grant);
    } while (waiter != first);
    first->previous->next = NULL;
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
