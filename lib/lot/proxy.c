#include "proxy.h"

void park_proxy_init(struct park_waiter *proxy, const void *address,
                     const struct park_protocol *protocol, struct park_parker *sleeper)
{
    park_waiter_init(proxy, address, protocol);
    proxy->proxy = true;
    proxy->marked = false;
    proxy->arg = sleeper;
}

park_status park_proxies_sleep(struct park_waiter *proxies, size_t count, struct park_call *call)
{
    struct park_parker *sleeper = proxies->arg;
    int64_t timeout;
    park_status status = park_call_prepare_sleep(call, &timeout);
    if (status != PARK_OK)
        return status;
    for (size_t i = 0; i < count; i++) {
        if (proxies[i].backstop < timeout)
            timeout = proxies[i].backstop;
    }
    bool signalled = park_parker_sleep(sleeper, NULL, timeout, call->interruptible);
    call->interrupted = signalled && call->interruptible;
    /* Acquire: the marks of all wakers so far. A later one pokes it again. */
    bool slept_on =
        PARK_SWAP(&sleeper->state, PARK_PARKER_AWAKE, PARK_ACQUIRE) == PARK_PARKER_ASLEEP;

    /* After a wake too, or one busy queue could put off the backstops of the others for ever. */
    for (struct park_waiter *proxy = proxies; proxy != proxies + count; proxy++) {
        if (proxy->backstop != PARK_NEVER)
            park_waiter_check(proxy, slept_on && !signalled && proxy->backstop == timeout);
    }
    return PARK_OK;
}

bool park_proxy_collect(struct park_waiter *proxy)
{
    if (!PARK_LOAD(&proxy->marked, PARK_RELAXED))
        return false;
    park_parker_await(&proxy->parker);
    PARK_STORE(&proxy->marked, false, PARK_RELAXED);
    return true;
}
