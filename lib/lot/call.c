#include "tsan.h"

#include "call.h"

#include "primitives/critical_section.h"

#include <park/detail/runtime.h>

static const park_hooks *host_hooks;

/* From before the detach hook until after the attach hook, so that hooks never nest. */
static PARK_THREAD_LOCAL bool detached;

void park_set_hooks(const park_hooks *hooks)
{
    PARK_ANNOTATE(release, &host_hooks);
    PARK_STORE(&host_hooks, hooks, PARK_RELEASE);
}

int64_t park_now(void)
{
    return park_backend_now();
}

park_deadline park_deadline_in(int64_t ns)
{
    int64_t now = park_backend_now();
    if (ns <= 0)
        return (park_deadline){now};
    return ns < PARK_NEVER - now ? (park_deadline){now + ns} : PARK_FOREVER;
}

struct park_call park_call_begin(const char *function, const void *address, park_deadline deadline,
                                 park_flags flags)
{
    if (flags & ~(PARK_INTERRUPTIBLE | PARK_DETACH))
        park_misuse(function, "unknown flags", address);
    return (struct park_call){
        .deadline = deadline.ns,
        .interruptible = (flags & PARK_INTERRUPTIBLE) != 0,
        .prompt = flags != 0 || deadline.ns != PARK_NEVER,
        .must_suspend = (flags & PARK_DETACH) != 0,
        .must_detach = (flags & PARK_DETACH) != 0,
    };
}

static void run_detach_hook(struct park_call *call)
{
    call->hooks = PARK_LOAD(&host_hooks, PARK_ACQUIRE);
    if (!call->hooks)
        return;
    PARK_ANNOTATE(acquire, &host_hooks);
    *PARK_TLS(detached) = true;
    if (call->hooks->detach)
        call->hooks->detach(call->hooks->context);
}

void park_call_detach(struct park_call *call)
{
    if (call->must_suspend) {
        call->suspended = true;
        park_critical_section_suspend();
    }
    if (call->must_detach && !*PARK_TLS(detached))
        run_detach_hook(call);
    call->must_suspend = false;
    call->must_detach = false;
}

park_status park_call_end(struct park_call *call, park_status status)
{
    if (call->suspended) {
        park_call_insist(call);
        park_sections_resume(call);
    }
    if (call->hooks) {
        if (call->hooks->attach)
            call->hooks->attach(call->hooks->context);
        *PARK_TLS(detached) = false;
    }
    return status;
}
