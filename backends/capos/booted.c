/* Sleeping and waking over the ring of the booted kernel. */
#include "booted.h"

#include "timeout.h"

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t deadline,
                       bool interruptible)
{
    static const char refused[] = "libpark: cannot sleep: this process holds no ParkSpace\n";
    const struct capos_caller *caller = capos_platform_caller();
    (void)interruptible;
    int32_t result = capos_client_park(caller, capos_platform_park_space(), word, expected,
                                       to_timeout(deadline));
    if (result == CAP_ERR_NO_CREDIT)
        capos_platform_yield(caller, 0);
    else if (result < 0)
        park_backend_abort(refused, sizeof refused - 1);
    return result == CAP_PARK_INTERRUPTED;
}

void park_backend_wake(const uint32_t *word)
{
    capos_client_unpark(capos_platform_caller(), capos_platform_park_space(), word, 1);
}
