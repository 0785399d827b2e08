#include "tsan.h"

#include "call.h"

#include "thread.h"

static const park_hooks *host_hooks;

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

park_deadline park_deadline_from(int64_t seconds, int64_t nanoseconds, int64_t now_seconds,
                                 int64_t now_nanoseconds)
{
    const int64_t second = 1000000000;
    if (nanoseconds < 0 || nanoseconds >= second || now_nanoseconds < 0 ||
        now_nanoseconds >= second)
        park_misuse(__func__, "the nanoseconds are not between 0 and 999999999", NULL);
    if (seconds < now_seconds)
        return park_deadline_in(0);
    uint64_t whole = (uint64_t)seconds - (uint64_t)now_seconds;
    if (whole >= (uint64_t)(PARK_NEVER / second))
        return PARK_FOREVER;
    return park_deadline_in((int64_t)whole * second + (nanoseconds - now_nanoseconds));
}

struct park_call park_call_begin(const char *function, const void *address, park_deadline deadline,
                                 park_flags flags)
{
    if (flags & ~(PARK_INTERRUPTIBLE | PARK_DETACH | PARK_STOPPABLE))
        park_misuse(function, "unknown flags", address);
    return (struct park_call){
        .deadline = deadline.ns,
        .interruptible = (flags & PARK_INTERRUPTIBLE) != 0,
        .must_suspend = (flags & PARK_DETACH) != 0,
        .must_detach = (flags & PARK_DETACH) != 0,
        .stop = flags & PARK_STOPPABLE ? park_locals()->stop : NULL,
    };
}

static void run_detach_hook(struct park_call *call)
{
    call->hooks = PARK_LOAD(&host_hooks, PARK_ACQUIRE);
    if (call->hooks && park_locals()->detached)
        call->hooks = NULL;
    if (!call->hooks)
        return;
    PARK_ANNOTATE(acquire, &host_hooks);
    park_locals()->detached = true;
    if (call->hooks->detach)
        call->hooks->detach(call->hooks->context);
}

void park_call_detach(struct park_call *call)
{
    if (call->must_suspend) {
        call->suspended = true;
        park_sections_suspend();
    }
    if (call->must_detach)
        run_detach_hook(call);
    call->must_suspend = false;
    call->must_detach = false;
}

static int64_t time_left(const struct park_call *call)
{
    if (call->deadline == PARK_NEVER)
        return PARK_NEVER;
    int64_t now = park_backend_now();
    return now < call->deadline ? call->deadline - now : 0;
}

park_status park_call_prepare_sleep(struct park_call *call, int64_t *timeout)
{
    if (park_call_is_stopped(call))
        return PARK_STOPPED;
    if (call->interrupted)
        return PARK_INTR;
    *timeout = time_left(call);
    if (*timeout != 0 && (call->must_suspend || call->must_detach)) {
        park_call_detach(call);
        *timeout = time_left(call);
    }
    return *timeout != 0 ? PARK_OK : PARK_TIMEOUT;
}

park_status park_call_end(struct park_call *call, park_status status)
{
    if (call->suspended) {
        park_call_make_untimed(call);
        park_sections_resume(call);
    }
    if (call->hooks) {
        if (call->hooks->attach)
            call->hooks->attach(call->hooks->context);
        park_locals()->detached = false;
    }
    return status;
}
