/* Sleeping and waking over the ring of the booted kernel, in one process and across several. */
#include "booted.h"

#include "backend.h"
#include "shared_backend.h"

const bool park_backend_can_share = true;

/* Returns a cap_park_result or an error. */
static int32_t sleep_in(uint32_t space, const uint32_t *word, uint32_t expected, int64_t timeout)
{
    const struct capos_caller *caller = capos_platform_caller();
    int32_t result =
        capos_client_park(caller, space, word, expected, capos_client_timeout(timeout));
    if (result != CAP_ERR_NO_CREDIT)
        return result;
    /* The seam's wait may end early. */
    capos_platform_yield(caller, 0);
    return CAP_PARK_WOKEN;
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    static const char no_space[] = "libpark: cannot sleep: this process holds no ParkSpace\n";
    static const char refused[] = "libpark: cannot sleep: the process's ring is damaged\n";
    (void)interruptible;
    int32_t result = sleep_in(capos_platform_park_space(), word, expected, timeout);
    if (result == CAP_ERR_BAD_RING)
        park_backend_abort(refused, sizeof refused - 1);
    if (result < 0)
        park_backend_abort(no_space, sizeof no_space - 1);
    return result == CAP_PARK_INTERRUPTED;
}

bool park_backend_wake(const uint32_t *word, bool all)
{
    return capos_client_unpark(capos_platform_caller(), capos_platform_park_space(), word,
                               all ? INT32_MAX : 1) > 0;
}

/* An upcall ends a thread's park, and nothing else stops a thread. */
const bool park_backend_sees_stops = true;

park_status park_backend_shared_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                                     bool interruptible)
{
    (void)interruptible;
    int32_t result = sleep_in(capos_platform_shared_space(word), word, expected, timeout);
    if (result < 0)
        return PARK_UNSUPPORTED;
    return result == CAP_PARK_INTERRUPTED ? PARK_INTR : PARK_OK;
}

park_status park_backend_shared_wake(const uint32_t *word, uint32_t most)
{
    uint32_t space = capos_platform_shared_space(word);
    int32_t woken = capos_client_unpark(capos_platform_caller(), space, word, most);
    return woken < 0 ? PARK_UNSUPPORTED : PARK_OK;
}
