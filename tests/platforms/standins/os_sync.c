/* os_sync_wait_on_address and its kin, as Apple's header documents them. */
#include "darwin/os_sync.h"
#include "kernel.h"

static int wait_for(void *address, uint64_t value, size_t size, uint32_t flags,
                    const struct timespec *span)
{
    static _Thread_local unsigned calls;
    MUST(is_word(address) && size == 4 && value <= UINT32_MAX && flags <= 1);
    /* The kernel is short of memory now and then. */
    if (++calls % 4 == 1)
        return fail_with(calls % 8 == 1 ? ENOMEM : EFAULT);
    int error = kernel_wait(address, flags == 1, (uint32_t)value, span);
    /* Success is the number of threads that still wait, and so need not be 0. */
    return error == 0 || error == EAGAIN ? (int)(calls % 3) : fail_with(error);
}

int os_sync_wait_on_address(void *address, uint64_t value, size_t size, uint32_t flags)
{
    return wait_for(address, value, size, flags, NULL);
}

int os_sync_wait_on_address_with_timeout(void *address, uint64_t value, size_t size, uint32_t flags,
                                         uint32_t clock, uint64_t ns)
{
    MUST(clock == 32 && ns != 0);
    struct timespec span = {(time_t)(ns / BILLION), (long)(ns % BILLION)};
    return wait_for(address, value, size, flags, &span);
}

static int wake(void *address, size_t size, uint32_t flags, int most)
{
    MUST(address && size == 4 && flags <= 1);
    return kernel_wake(address, flags == 1, most) > 0 ? 0 : fail_with(ENOENT);
}

int os_sync_wake_by_address_any(void *address, size_t size, uint32_t flags)
{
    return wake(address, size, flags, 1);
}

int os_sync_wake_by_address_all(void *address, size_t size, uint32_t flags)
{
    return wake(address, size, flags, INT32_MAX);
}
