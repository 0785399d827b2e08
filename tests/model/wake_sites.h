/* Included ahead of each source of lib/ that calls these functions without defining them. It makes
 * each call a site, which a mutant can drop. */
#ifndef MODEL_WAKE_SITES_H
#define MODEL_WAKE_SITES_H

#include "../../lib/loop/system.h"
#include "../../lib/shared_backend.h"
#include "../../lib/lot/waiter.h"

static inline size_t model_release_without_waking(struct park_bucket *bucket, const void *address,
                                                  enum park_queue_kind kind)
{
    const struct park_waiter *list = park_queue_take_all(bucket, address, kind, false);
    size_t count = list ? list->length : 0;
    park_bucket_unlock(bucket);
    return count;
}

#define park_backend_shared_wake(word, most) \
    (MODEL_KEEPS_WAKE() ? park_backend_shared_wake(word, most) : PARK_OK)
#define park_bell_ring(bell) (MODEL_KEEPS_WAKE() ? (void)park_bell_ring(bell) : (void)(bell))
#define park_waiter_wake(waiter) (MODEL_KEEPS_WAKE() ? park_waiter_wake(waiter) : (void)(waiter))
#define park_waiter_wake_all(list) (MODEL_KEEPS_WAKE() ? park_waiter_wake_all(list) : (void)(list))
#define park_system_signal(descriptor) \
    (MODEL_KEEPS_WAKE() ? park_system_signal(descriptor) : (void)(descriptor))
#define park_queue_release(...) \
    (MODEL_KEEPS_WAKE() ? park_queue_release : model_release_without_waking)(__VA_ARGS__)

#endif
