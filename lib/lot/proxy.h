/* One thread in several queues at once. It sleeps on one parker, and its proxies stand in the
 * queues that this parker is not in.
 *
 * The waker of a proxy marks it, pokes that parker, and unparks the proxy last. The thread stays
 * until it has taken each proxy out or seen it unparked, so the parker outlives those who poke it.
 * They learn from it whether the thread is stopped, as any waker does. */
#ifndef PARK_LIB_LOT_PROXY_H
#define PARK_LIB_LOT_PROXY_H

#include "waiter.h"

void park_proxy_init(struct park_waiter *proxy, const void *address,
                     const struct park_protocol *protocol, struct park_parker *sleeper);

/* For a thread that has only proxies, all of them pushed. Detaches, sleeps once and keeps their
 * backstops. PARK_OK means that the caller should collect them. */
park_status park_proxies_sleep(struct park_waiter *proxies, size_t count, struct park_call *call);

/* Whether the proxy has been woken. If so it has been unparked, and may be pushed again. */
bool park_proxy_collect(struct park_waiter *proxy);

/* Queues a proxy that a request of the call's stop token wakes, which must then leave. Returns
 * false if there is no token, or no need. Whatever keeps the tokens supplies this. */
bool park_stop_listen(struct park_waiter *proxy, const struct park_call *call,
                      struct park_parker *sleeper);

#endif
