#include "harness.h"

#include "system.h"
#include "workers.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* Shared with forked children, so that the watchdog can tell where one of them hangs. */
static struct trail {
    _Atomic(const char *) name;
    _Atomic(const char *) wait;
    atomic_long round;
} * trail;

static uint64_t seed;
static atomic_bool seed_printed;
static _Thread_local uint64_t random_position;
static atomic_bool watching;

void note_case(const char *name)
{
    POKE(trail->name, name);
    note_round(0);
}

void note_round(long round)
{
    POKE(trail->round, round);
}

void note_wait(const char *what)
{
    POKE(trail->wait, what);
}

void fail(const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s\n  case: %s, round %ld, PARK_TEST_SEED=%" PRIu64 "\n", message,
            PEEK(trail->name), PEEK(trail->round), seed);
    abort();
}

void require_equal(int64_t actual, int64_t expected, const char *what)
{
    if (actual != expected)
        fail("%s is %" PRId64 ", not %" PRId64, what, actual, expected);
}

void spin_for(int64_t ns)
{
    int64_t end = monotonic_now() + ns;
    while (monotonic_now() < end)
        continue;
}

void random_select_stream(uint64_t stream)
{
    random_position = stream << 40;
}

/* SplitMix64. */
uint32_t random_below(uint32_t bound)
{
    if (!PEEK(seed_printed) && !atomic_exchange_explicit(&seed_printed, true, memory_order_relaxed))
        fprintf(stderr, "PARK_TEST_SEED=%" PRIu64 "\n", seed);
    uint64_t mixed = seed + ++random_position * 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111ebU;
    return (uint32_t)((mixed ^ (mixed >> 31)) % bound);
}

void dawdle(void)
{
    uint32_t choice = random_below(64);
    if (choice == 0)
        sleep_for(random_below(100) * US);
    else if (choice < 8)
        spin_for(random_below(3 * US));
}

static uint64_t setting(const char *name, uint64_t otherwise)
{
    const char *text = getenv(name);
    if (!text)
        return otherwise;
    char *end;
    uint64_t value = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end != '\0')
        fail("%s must be a whole number, not \"%s\"", name, text);
    return value;
}

static void *watchdog(void *limit)
{
    int64_t ms = *(int64_t *)limit;
    POKE(watching, true);
    sleep_for(ms * MS);
    list_running_workers();
    fail("watchdog: hung for %" PRId64 " ms; the last wait was %s", ms, PEEK(trail->wait));
}

void harness_start_unwatched(void)
{
    trail = system_start(sizeof *trail);
    note_case("the only one");
    seed = setting("PARK_TEST_SEED", (uint64_t)monotonic_now());
}

void harness_start(void)
{
    static int64_t limit;
    harness_start_unwatched();
    limit = (int64_t)setting("PARK_TEST_WATCHDOG_MS", 40000);
    pthread_t thread;
    REQUIRE_EQ(pthread_create(&thread, NULL, watchdog, &limit), 0);
    pthread_detach(thread);
    /* A starting thread holds locks of the sanitizers, which a forked child would inherit. */
    AWAIT(PEEK(watching));
    note_wait("none: see the test's own thread");
}
