/* The public face of the lot. */
#include "tsan.h"

#include "waiter.h"

#include <park/lot.h>

static const struct park_protocol lot_protocol = {
    .kind = PARK_QUEUE_PUBLIC,
    .wakes = PARK_WAKES_EITHER,
};

/* The application's callbacks run under the bucket lock, so ThreadSanitizer must know of it. */
static struct park_bucket *lock_bucket(const void *address)
{
    struct park_bucket *bucket = park_bucket_lock(address);
    PARK_ANNOTATE(acquire, bucket);
    return bucket;
}

static void unlock_bucket(struct park_bucket *bucket)
{
    PARK_ANNOTATE(release, bucket);
    park_bucket_unlock(bucket);
}

static park_status park(struct park_call *call, const void *address, void *arg,
                        bool (*should_park)(void *context), void *context)
{
    struct park_waiter waiter;
    park_waiter_init(&waiter, address, &lot_protocol);
    waiter.arg = arg;

    struct park_bucket *bucket = lock_bucket(address);
    if (!should_park(context)) {
        unlock_bucket(bucket);
        return PARK_AGAIN;
    }
    park_queue_push(bucket, &waiter);
    unlock_bucket(bucket);

    park_status status = park_waiter_sleep(&waiter, call);
    PARK_ANNOTATE(acquire, bucket);
    return park_call_end(call, status);
}

struct comparison {
    const void *address;
    const void *expected; /* of any alignment */
    size_t size;
};

static bool bytes_are_equal(void *context)
{
    const struct comparison *comparison = context;
    const void *address = comparison->address;
    union {
        uint8_t bytes[8];
        uint16_t u16;
        uint32_t u32;
        uint64_t u64;
    } now;
    /* Relaxed: the bucket lock orders this after the store of any unparker that has missed us. */
    if (comparison->size == 1)
        now.bytes[0] = PARK_LOAD((const uint8_t *)address, PARK_RELAXED);
    else if (comparison->size == 2)
        now.u16 = PARK_LOAD((const uint16_t *)address, PARK_RELAXED);
    else if (comparison->size == 4)
        now.u32 = PARK_LOAD((const uint32_t *)address, PARK_RELAXED);
    else
        now.u64 = PARK_LOAD((const uint64_t *)address, PARK_RELAXED);

    const uint8_t *expected = comparison->expected;
    for (size_t i = 0; i < comparison->size; i++) {
        if (now.bytes[i] != expected[i])
            return false;
    }
    return true;
}

park_status park_wait(const void *address, const void *expected, size_t size, void *arg,
                      park_deadline deadline, park_flags flags)
{
    if (size != 1 && size != 2 && size != 4 && size != 8)
        park_misuse(__func__, "the size is not 1, 2, 4 or 8", address);
    if ((uintptr_t)address % size != 0)
        park_misuse(__func__, "the address is not aligned to the size", address);
    struct park_call call = park_call_begin(__func__, address, deadline, flags);
    struct comparison comparison = {address, expected, size};
    return park(&call, address, arg, bytes_are_equal, &comparison);
}

park_status park_wait_if(const void *address, bool (*should_park)(void *arg), void *arg,
                         park_deadline deadline, park_flags flags)
{
    struct park_call call = park_call_begin(__func__, address, deadline, flags);
    return park(&call, address, arg, should_park, arg);
}

bool park_unpark_one(const void *address, void (*callback)(void *context, park_unparked unparked),
                     void *context)
{
    park_unparked unparked = {.found = false};
    struct park_bucket *bucket = lock_bucket(address);
    struct park_waiter *waiter = park_queue_first(bucket, address, PARK_QUEUE_PUBLIC);
    if (waiter) {
        park_queue_take(bucket, waiter, PARK_GRANT_NONE);
        unparked = (park_unparked){.arg = waiter->arg, .found = true, .more = waiter->more};
    }
    if (callback)
        callback(context, unparked);
    PARK_ANNOTATE(release, bucket);
    park_waiter_wake(bucket, waiter);
    return unparked.found;
}

size_t park_unpark_all(const void *address)
{
    struct park_bucket *bucket = lock_bucket(address);
    PARK_ANNOTATE(release, bucket);
    return park_queue_release(bucket, address, PARK_QUEUE_PUBLIC);
}
