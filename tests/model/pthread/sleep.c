/* lib/pthread/protocol/sleep.h, on the model's threads and clock. */
#include "sleep.h"

#include "../../../lib/backend.h"
#include "../checker/memory.h"
#include "../checker/relacy.h"
#include "../checker/report.h"
#include "../checker/threads.h"

static uint32_t roles_of[RELACY_THREADS];
static struct timespec deadlines[RELACY_THREADS];
static bool disturbed;

static const struct model_scenario *ordered_scenario;

void model_order_wakes(void)
{
    ordered_scenario = threads_scenario;
}

struct preload_timeout model_timeout(void)
{
    deadlines[threads_current].tv_nsec = model_deadline().ns;
    return (struct preload_timeout){CLOCK_MONOTONIC, &deadlines[threads_current]};
}

bool model_was_disturbed(void)
{
    bool was = disturbed;
    disturbed = false;
    threads_record(was);
    return was;
}

static void order_if_asked(void)
{
    if (ordered_scenario == threads_scenario)
        relacy_fence(__ATOMIC_SEQ_CST);
}

/* Memory holds the newest value of every atomic, and this word may be half of one. */
static bool holds(const uint32_t *word, uint32_t expected)
{
    memory_access(word, sizeof *word, ACCESS_ATOMIC | ACCESS_READ, __builtin_return_address(0));
    threads_record(*word == expected);
    /* Or a loop could go on reading the value that the kernel has seen overwritten. */
    relacy_catch_up();
    return *word == expected;
}

static bool sleep_spuriously(const uint32_t *word, uint32_t roles, int64_t span)
{
    TRACE("sleeps on %p in roles %u", (const void *)word, roles);
    roles_of[threads_current] = roles;
    bool spurious = threads_sleep(word, span);
    disturbed |= spurious;
    order_if_asked();
    return spurious;
}

/* What ends a sleep spuriously is a stray wake, or a signal handler, after which it starts anew. */
enum preload_sleep_end preload_sleep(const uint32_t *word, uint32_t expected, uint32_t roles,
                                     struct preload_timeout timeout)
{
    do {
        threads_step();
        int64_t span = timeout.time ? timeout.time->tv_nsec - threads_now() : PARK_NEVER;
        if (span <= 0)
            return SLEEP_TIMED_OUT;
        if (!holds(word, expected))
            return SLEEP_CHANGED;
        if (!sleep_spuriously(word, roles, span))
            return threads_was_woken() ? SLEEP_WOKEN : SLEEP_TIMED_OUT;
    } while (model_choose(2));
    return SLEEP_WOKEN;
}

enum preload_sleep_end preload_sleep_for(const uint32_t *word, uint32_t expected, int64_t ns)
{
    threads_step();
    if (!holds(word, expected))
        return SLEEP_CHANGED;
    if (sleep_spuriously(word, ROLE_ANY, ns) || threads_was_woken())
        return SLEEP_WOKEN;
    disturbed = true;
    return SLEEP_TIMED_OUT;
}

bool preload_wake(const uint32_t *word, uint32_t most, uint32_t roles)
{
    threads_step();
    TRACE("wakes roles %u of %p", roles, (const void *)word);
    order_if_asked();
    unsigned set = 0;
    for (unsigned i = 0; i < RELACY_THREADS; i++)
        set |= (unsigned)((roles_of[i] & roles) != 0) << i;
    return threads_wake_among(set, word, most, false) != 0;
}

int64_t preload_now(void)
{
    int64_t before = threads_peek_at_clock();
    int64_t now = threads_now();
    disturbed |= now != before;
    return now;
}
