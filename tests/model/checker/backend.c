/* lib/backend.h and lib/shared_backend.h, on the model's threads and clock. */
#include "../../../lib/backend.h"

#include "../../../lib/shared_backend.h"
#include "../scenario.h"
#include "atomics.h"
#include "report.h"
#include "search.h"
#include "threads.h"

static bool must_sleep(const uint32_t *word, uint32_t expected, int64_t timeout, const void *code)
{
    threads_step();
    if (atomics_load_newest(word, sizeof *word, code) != expected)
        return false;
    TRACE("sleeps on %p%s", (const void *)word, timeout == PARK_NEVER ? "" : " with a timer");
    return true;
}

static bool wake(const uint32_t *word, unsigned most)
{
    threads_step();
    TRACE("wakes %p", (const void *)word);
    return threads_wake(word, most, !park_backend_sees_stops) != 0;
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    if (!must_sleep(word, expected, timeout, __builtin_return_address(0)) ||
        !threads_sleep(word, timeout))
        return false;
    /* A caller that is not interruptible must ignore a signal, so it always gets one. */
    bool signalled = !interruptible || search_choose(CHOICE_POLICY, 2, 0);
    threads_record(signalled);
    return signalled;
}

bool park_backend_wake(const uint32_t *word, bool all)
{
    return wake(word, all ? INT32_MAX : 1);
}

const bool park_backend_can_share = true;

/* A signal may come with any end of the sleep, so an interrupted caller may have taken a wake. */
park_status park_backend_shared_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                                     bool interruptible)
{
    if (!must_sleep(word, expected, timeout, __builtin_return_address(0)))
        return PARK_OK;
    threads_sleep(word, timeout);
    return !interruptible || model_deviate(2) ? PARK_INTR : PARK_OK;
}

park_status park_backend_shared_wake(const uint32_t *word, uint32_t most)
{
    wake(word, most);
    return PARK_OK;
}

int64_t park_backend_now(void)
{
    return threads_now();
}

uintptr_t park_backend_thread(void)
{
    return model_self();
}

void park_backend_after_fork(void)
{
}

void park_backend_abort(const char *line, size_t length)
{
    while (length != 0 && line[length - 1] == '\n')
        length--;
    report_failure("abort: %.*s", (int)length, line);
}
