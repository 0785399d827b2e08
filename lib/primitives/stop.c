/* A token is an event, and a call that heeds one has a proxy in that event's queue while it sleeps.
 * So a request races with the sleep as any wake does, and the call then leaves as on a timeout. */
#include "tsan.h"

#include "async.h"
#include "lot/proxy.h"
#include "thread.h"

#include <park/stop.h>

void park_stop_request(park_stop *stop)
{
    park_event_notify(&stop->requested);
}

bool park_stop_is_requested(const park_stop *stop)
{
    return park_event_is_set(&stop->requested);
}

park_stop *park_stop_use(park_stop *stop)
{
    struct park_locals *locals = park_locals();
    park_stop *previous = locals->stop;
    locals->stop = stop;
    return previous;
}

bool park_stop_listen(struct park_waiter *proxy, const struct park_call *call,
                      struct park_parker *sleeper)
{
    if (!call->stop)
        return false;
    park_proxy_init(proxy, &call->stop->requested, park_event_steps.protocol, sleeper);
    return park_event_steps.enqueue(proxy);
}
