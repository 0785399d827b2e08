/* lib/backend.h and lib/shared_backend.h, on the model's threads and clock. */
#include "../../../lib/backend.h"

#include "../../../lib/lot/queue.h"
#include "../../../lib/shared_backend.h"
#include "../scenario.h"
#include "atomics.h"
#include "report.h"
#include "search.h"
#include "threads.h"

_Static_assert(offsetof(struct park_waiter, bell.state) == 0, "the word leads to its waiter");

/* Only a queued waiter sleeps with a timer. */
static bool is_napping(const void *word, int64_t deadline)
{
    const struct park_waiter *waiter = word;
    return deadline != PARK_NEVER && waiter->napping;
}

static bool must_sleep(const uint32_t *word, uint32_t expected, int64_t deadline, const void *code)
{
    threads_step();
    if (atomics_load_newest(word, sizeof *word, code) != expected)
        return false;
    TRACE("sleeps on %p%s", (const void *)word, deadline == PARK_NEVER ? "" : " with a timer");
    return true;
}

static void wake(const uint32_t *word, unsigned most)
{
    threads_step();
    TRACE("wakes %p", (const void *)word);
    threads_wake(word, most);
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t deadline,
                       bool interruptible)
{
    if (!must_sleep(word, expected, deadline, __builtin_return_address(0)) ||
        !threads_sleep(word, deadline, is_napping(word, deadline)))
        return false;
    /* A caller that is not interruptible must ignore a signal, so it always gets one. */
    bool signalled = !interruptible || search_choose(CHOICE_POLICY, 2, 0);
    threads_record(signalled);
    return signalled;
}

void park_backend_wake(const uint32_t *word)
{
    wake(word, 1);
}

const bool park_backend_can_share = true;

/* A signal may come with any end of the sleep, so an interrupted caller may have taken a wake. */
park_status park_backend_shared_wait(const uint32_t *word, uint32_t expected, int64_t deadline,
                                     bool interruptible)
{
    if (!must_sleep(word, expected, deadline, __builtin_return_address(0)))
        return PARK_OK;
    threads_sleep(word, deadline, false);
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

void park_backend_yield(void)
{
    threads_yield();
}

unsigned park_backend_cpus(void)
{
    return 4;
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
