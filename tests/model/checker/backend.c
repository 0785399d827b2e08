/* lib/backend.h, on the model's threads and clock. */
#include "../../../lib/backend.h"

#include "../../../lib/queue.h"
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

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t deadline,
                       bool interruptible)
{
    threads_step();
    if (atomics_load_newest(word, sizeof *word, __builtin_return_address(0)) != expected)
        return false;
    TRACE("sleeps on %p%s", (const void *)word, deadline == PARK_NEVER ? "" : " with a timer");
    if (!threads_sleep(word, deadline, is_napping(word, deadline)))
        return false;
    /* A caller that is not interruptible must ignore a signal, so it always gets one. */
    bool signalled = !interruptible || search_choose(CHOICE_POLICY, 2, 0);
    threads_record(signalled);
    return signalled;
}

void park_backend_wake(const uint32_t *word)
{
    threads_step();
    TRACE("wakes %p", (const void *)word);
    threads_wake(word);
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
