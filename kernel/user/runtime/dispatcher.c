/* A C function as a thread's dispatcher. */
#include "process.h"

static _Thread_local cap_dispatcher *installed;

static _Noreturn void dispatch(uint64_t bits, struct cap_dispatch_frame *frame)
{
    installed(bits, frame);
    int64_t error = cap_short_call(CAP_SYS_NOTIF_RETURN, (uintptr_t)frame, 0, NULL);
    capos_fail("NotifReturn", cap_error_text(error));
}

int64_t cap_set_dispatcher(cap_dispatcher *dispatcher)
{
    int64_t result = cap_invoke_value(authority(CAP_TYPE_THREAD_CONTROL), CAP_THREAD_SET_DISPATCHER,
                                      dispatcher ? (uintptr_t)dispatch : 0);
    if (result >= 0)
        installed = dispatcher;
    return result;
}
