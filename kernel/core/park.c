#include "park.h"

#include "memory.h"
#include "method.h"
#include "process.h"
#include "thread.h"

static struct capos_park_waiter *waiter_of(struct capos_tree_node *node)
{
    return CAPOS_CONTAINER(node, struct capos_park_waiter, node);
}

static struct capos_thread *thread_of(struct capos_park_waiter *waiter)
{
    return CAPOS_CONTAINER(waiter, struct capos_thread, park);
}

static struct capos_park_bucket *bucket_of(struct capos_park_table *table, uint64_t key)
{
    uint32_t hash = (uint32_t)(key / CAP_PAGE_SIZE) * UINT32_C(0x9e3779b1);
    return &table->buckets[hash / (UINT32_MAX / CAPOS_PARK_BUCKETS + 1)];
}

static bool is_queued(const struct capos_park_waiter *waiter)
{
    return __atomic_load_n(&waiter->queued, __ATOMIC_ACQUIRE);
}

/* Ends a queued wait, under its bucket's lock. The thread may go on at once, and reuse the waiter.
 * Returns false if it was stale. */
static bool end_wait(struct capos_park_waiter *waiter, int32_t result)
{
    struct capos_park_bucket *bucket = waiter->bucket;
    bool live = __atomic_load_n(&thread_of(waiter)->id, __ATOMIC_RELAXED) == waiter->thread_id &&
                waiter->thread_id != 0;

    capos_tree_remove(&waiter->node);
    __atomic_store_n(&bucket->length, bucket->length - 1, __ATOMIC_RELAXED);
    if (waiter->promise && live)
        capos_ring_complete(waiter->promise, result, 0);
    else if (waiter->promise)
        capos_ring_forfeit(waiter->promise);
    waiter->result = live ? result : CAP_PARK_INTERRUPTED;
    __atomic_store_n(&waiter->queued, false, __ATOMIC_RELEASE);
    return live;
}

/* Checks the capability and the address. Sets *memory, with a reference, for a shared park. */
static int authorize(struct capos_thread *self, uint64_t cap_id, uint64_t address,
                     struct capos_memory **memory)
{
    struct capos_cap cap;
    int error = capos_resolve(self, cap_id, CAPOS_ANY_TYPE, 0, &cap);
    if (error)
        return error;
    if (cap.type != CAP_TYPE_PARK_SPACE && cap.type != CAP_TYPE_SHARED_PARK_SPACE)
        error = CAP_ERR_WRONG_TYPE;
    else if (address % sizeof(uint32_t) != 0 || address >= CAP_USER_END)
        error = CAP_ERR_BAD_ADDRESS;

    if (error)
        capos_object_put(cap.object);
    else
        *memory = cap.object ? capos_memory_of(cap.object) : NULL;
    return error;
}

/* Returns null if the address does not map `memory`. A shared key needs the space's token. */
static struct capos_park_bucket *derive_key(struct capos_thread *self, struct capos_memory *memory,
                                            uint64_t address, uint64_t *key)
{
    if (__builtin_expect(!memory, 1)) {
        *key = address;
        return bucket_of(&self->process->parks, address);
    }
    if (capos_port_backing(self, address, key) != memory)
        return NULL;
    return bucket_of(&memory->parks, *key);
}

/* Under the space's token, so the word stays mapped until the waiter is where a drain finds it.
 * Returns CAPOS_PARK_SETTLED if the thread is queued.
 *
 * A waker stores to the word before it takes the bucket lock. So the waiter either reads the new
 * value, or is in the bucket by the time the waker looks. */
static int32_t enqueue(struct capos_thread *self, struct capos_memory *memory, uint32_t expected,
                       uint64_t timeout)
{
    struct capos_park_waiter *waiter = &self->park;
    struct capos_park_bucket *bucket = derive_key(self, memory, waiter->address, &waiter->node.key);
    if (!bucket)
        return CAP_ERR_WRONG_MAPPING;

    int32_t result = CAPOS_PARK_SETTLED;
    uint32_t value;
    capos_lock(&bucket->lock);
    if (!capos_port_load_word(self, waiter->address, &value)) {
        result = CAP_ERR_BAD_ADDRESS;
    } else if (value != expected) {
        result = CAP_PARK_VALUE_MISMATCH;
    } else if (timeout == 0) {
        result = CAP_PARK_TIMED_OUT;
    } else if (waiter->promise && !waiter->promise->credit) {
        result = CAP_ERR_NO_CREDIT;
    } else {
        capos_thread_forget_interrupts(self);
        waiter->bucket = bucket;
        waiter->thread_id = __atomic_load_n(&self->id, __ATOMIC_RELAXED);
        __atomic_store_n(&waiter->queued, true, __ATOMIC_RELAXED);
        capos_tree_add(&bucket->waiters, &waiter->node);
        __atomic_store_n(&bucket->length, bucket->length + 1, __ATOMIC_RELAXED);
    }
    capos_unlock(&bucket->lock);
    return result;
}

static int32_t sleep_queued(struct capos_thread *self, uint64_t timeout)
{
    struct capos_park_waiter *waiter = &self->park;
    uint64_t deadline = capos_deadline_in(timeout);
    int error;
    do {
        error = capos_thread_block(self, deadline);
        if (!is_queued(waiter))
            return waiter->result;
    } while (!error);

    capos_lock(&waiter->bucket->lock);
    if (is_queued(waiter))
        end_wait(waiter, error == CAP_ERR_TIMED_OUT ? CAP_PARK_TIMED_OUT : CAP_PARK_INTERRUPTED);
    capos_unlock(&waiter->bucket->lock);
    return waiter->result;
}

/* These two need the space's token. */
static void list_shared(struct capos_process *process, struct capos_park_waiter *waiter)
{
    waiter->shared_node.key = waiter->address;
    waiter->listed = true;
    capos_tree_add(&process->shared_waiters, &waiter->shared_node);
}

static void unlist_shared(struct capos_park_waiter *waiter)
{
    if (waiter->listed)
        capos_tree_remove(&waiter->shared_node);
    waiter->listed = false;
}

int32_t capos_park_wait(struct capos_thread *self, uint64_t cap_id, uint64_t address,
                        uint32_t expected, uint64_t timeout, const struct capos_promise *promise)
{
    struct capos_process *process = self->process;
    struct capos_memory *memory;
    int32_t result = authorize(self, cap_id, address, &memory);
    if (result)
        return result;

    self->park.address = address;
    self->park.promise = promise;
    capos_token_acquire(self->cpu, process->space_token);
    result = enqueue(self, memory, expected, timeout);
    bool queued = result == CAPOS_PARK_SETTLED;
    if (queued && memory)
        list_shared(process, &self->park);
    capos_token_release(self->cpu, process->space_token);

    if (queued)
        result = sleep_queued(self, timeout);

    /* The reference has pinned the bucket, for this thread and for a drain. */
    if (queued && memory) {
        capos_token_acquire(self->cpu, process->space_token);
        unlist_shared(&self->park);
        capos_token_release(self->cpu, process->space_token);
    }
    if (memory)
        capos_object_put(&memory->object);
    return queued && promise ? CAPOS_PARK_SETTLED : result;
}

/* The last thread is unblocked after the unlock, so that the common wake of one holds no lock over
 * a visit to the scheduler. */
static int32_t wake_key(struct capos_park_bucket *bucket, uint64_t key, uint32_t most)
{
    struct capos_thread *last = NULL;
    uint32_t woken = 0;

    capos_lock(&bucket->lock);
    if (!bucket->waiters.root) {
        capos_unlock(&bucket->lock);
        return 0;
    }
    do {
        struct capos_tree_node *node = capos_tree_from(&bucket->waiters, key);
        if (!node || node->key != key)
            break;
        struct capos_park_waiter *waiter = waiter_of(node);
        if (!end_wait(waiter, CAP_PARK_WOKEN))
            continue;
        if (last)
            capos_port_unblock(last);
        last = thread_of(waiter);
        woken++;
    } while (woken < most);
    capos_unlock(&bucket->lock);

    if (last)
        capos_port_unblock(last);
    return (int32_t)woken;
}

/* It puts the caller's reference. */
__attribute__((noinline)) static int32_t
wake_shared(struct capos_thread *self, struct capos_memory *memory, uint64_t address, uint32_t most)
{
    uint64_t key;
    capos_token_acquire(self->cpu, self->process->space_token);
    struct capos_park_bucket *bucket = derive_key(self, memory, address, &key);
    capos_token_release(self->cpu, self->process->space_token);
    int32_t result = bucket ? wake_key(bucket, key, most) : CAP_ERR_WRONG_MAPPING;
    capos_object_put(&memory->object);
    return result;
}

int32_t capos_park_wake(struct capos_thread *self, uint64_t cap_id, uint64_t address, uint32_t most)
{
    struct capos_memory *memory;
    int error = most == 0 ? CAP_ERR_INVALID : authorize(self, cap_id, address, &memory);
    if (error)
        return error;
    if (memory)
        return wake_shared(self, memory, address, most);
    return wake_key(bucket_of(&self->process->parks, address), address, most);
}

void capos_park_wake_all(struct capos_process *process, uint64_t address)
{
    wake_key(bucket_of(&process->parks, address), address, UINT32_MAX);
}

/* Under the bucket's lock. */
static void interrupt(struct capos_park_waiter *waiter)
{
    if (is_queued(waiter) && end_wait(waiter, CAP_PARK_INTERRUPTED))
        capos_port_unblock(thread_of(waiter));
}

/* The token keeps new waiters out, so a bucket that looks empty is. */
static void drain_bucket(struct capos_park_bucket *bucket, uint64_t start, uint64_t end)
{
    if (__atomic_load_n(&bucket->length, __ATOMIC_RELAXED) == 0)
        return;
    struct capos_tree_node *node;
    capos_lock(&bucket->lock);
    while ((node = capos_tree_from(&bucket->waiters, start)) && node->key < end)
        interrupt(waiter_of(node));
    capos_unlock(&bucket->lock);
}

void capos_park_drain(struct capos_cpu *cpu, struct capos_process *process, uint64_t start,
                      uint64_t end)
{
    capos_token_assert_held(cpu, process->space_token);

    if ((end - start) / CAP_PAGE_SIZE < CAPOS_PARK_BUCKETS) {
        for (uint64_t page = start - start % CAP_PAGE_SIZE; page < end; page += CAP_PAGE_SIZE)
            drain_bucket(bucket_of(&process->parks, page), start, end);
    } else {
        for (unsigned i = 0; i < CAPOS_PARK_BUCKETS; i++)
            drain_bucket(&process->parks.buckets[i], start, end);
    }

    struct capos_tree_node *node;
    while ((node = capos_tree_from(&process->shared_waiters, start)) && node->key < end) {
        struct capos_park_waiter *waiter =
            CAPOS_CONTAINER(node, struct capos_park_waiter, shared_node);
        unlist_shared(waiter);
        capos_lock(&waiter->bucket->lock);
        interrupt(waiter);
        capos_unlock(&waiter->bucket->lock);
    }
}
