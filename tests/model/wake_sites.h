/* Included ahead of each source of lib/ that calls these functions without defining them. It makes
 * each call a site, which a mutant can drop. */
#ifndef MODEL_WAKE_SITES_H
#define MODEL_WAKE_SITES_H

#include "../../lib/loop/system.h"
#include "../../lib/lot/waiter.h"
#include "../../lib/shared_backend.h"

static inline size_t model_release_without_waking(struct park_bucket *bucket, const void *address,
                                                  unsigned kind)
{
    const struct park_waiter *list = park_queue_take_all(bucket, address, kind, PARK_GRANT_NONE);
    size_t count = list ? list->length : 0;
    park_bucket_unlock(bucket);
    return count;
}

#define park_backend_shared_wake(word, most) \
    (MODEL_KEEPS_WAKE() ? park_backend_shared_wake(word, most) : PARK_OK)
#define park_parker_unpark(parker) \
    (MODEL_KEEPS_WAKE() ? (void)park_parker_unpark(parker) : (void)(parker))
#define park_waiter_wake(bucket, waiter) \
    park_waiter_wake(bucket, MODEL_KEEPS_WAKE() ? waiter : NULL)
#define park_queue_pass_wake(address, protocol) \
    (MODEL_KEEPS_WAKE() ? park_queue_pass_wake(address, protocol) : (void)0)
#define park_waiter_wake_all(list) (MODEL_KEEPS_WAKE() ? park_waiter_wake_all(list) : (void)(list))
#define park_system_signal(descriptor) \
    (MODEL_KEEPS_WAKE() ? park_system_signal(descriptor) : (void)(descriptor))
#define park_queue_release(...) \
    (MODEL_KEEPS_WAKE() ? park_queue_release : model_release_without_waking)(__VA_ARGS__)

#endif
