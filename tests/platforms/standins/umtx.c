/* FreeBSD's _umtx_op(2), as its man page and kern_umtx.c have it. */
#include "kernel.h"

#include <sys/umtx.h>

int _umtx_op(void *object, int operation, unsigned long value, void *uaddr, void *uaddr2)
{
    MUST(is_word(object));
    if (operation == UMTX_OP_WAKE || operation == UMTX_OP_WAKE_PRIVATE) {
        MUST(value <= INT32_MAX);
        /* It never says how many it woke. */
        return kernel_wake(object, operation == UMTX_OP_WAKE, (int)value) < 0 ? -1 : 0;
    }
    MUST(operation == UMTX_OP_WAIT_UINT || operation == UMTX_OP_WAIT_UINT_PRIVATE);
    const struct _umtx_time *limit = uaddr2;
    /* With another size it would be a bare timespec, which counts on the wall clock. */
    MUST(!limit || ((uintptr_t)uaddr == sizeof *limit && limit->_clockid == CLOCK_MONOTONIC));
    MUST(!limit || (limit->_flags == 0 && is_span(&limit->_timeout)));
    /* The word is compared as an unsigned long, and a difference is no error. */
    if (value > UINT32_MAX)
        return 0;
    int error = kernel_wait(object, operation == UMTX_OP_WAIT_UINT, (uint32_t)value,
                            limit ? &limit->_timeout : NULL);
    return error == 0 || error == EAGAIN ? 0 : fail_with(error);
}
