/* Checks, the watchdog and seeded randomness. Every test has a process to itself, so file-level
 * objects start as zero in each one.
 *
 *   PARK_TEST_SEED         repeats the random choices of a run that printed this seed
 *   PARK_TEST_WATCHDOG_MS  the time after which a test counts as hung; 40000 by default */
#ifndef UNIT_HARNESS_H
#define UNIT_HARNESS_H

#include <park/park.h>
#include <stdatomic.h>

#define US INT64_C(1000)
#define MS (1000 * US)
#define HOUR (3600000 * MS)
#define UNUSED __attribute__((unused))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#define QUOTE_(text) #text
#define QUOTE(text) QUOTE_(text)
#define HERE __FILE__ ":" QUOTE(__LINE__)

/* Starts the watchdog. It is the .init of every suite. */
void harness_start(void);

/* The same without the watchdog's thread. */
void harness_start_unwatched(void);

/* Criterion's assertions leave by longjmp, so they are for the test's own thread. These work on any
 * thread and in a forked child, and also print the case that the test has reached. */
#define REQUIRE(condition) ((condition) ? (void)0 : fail(HERE ": %s is false", #condition))
#define REQUIRE_EQ(actual, expected) \
    require_equal((int64_t)(actual), (int64_t)(expected), HERE ": " #actual)
void require_equal(int64_t actual, int64_t expected, const char *what);
__attribute__((noreturn, format(printf, 1, 2))) void fail(const char *format, ...);

/* What a failure or the watchdog reports. The strings must last. */
void note_case(const char *name);
void note_round(long round);
void note_wait(const char *what);

/* Polls until the condition holds. Only the watchdog limits the time. */
#define AWAIT(condition)                 \
    do {                                 \
        note_wait(HERE ": " #condition); \
        while (!(condition))             \
            sleep_for(30 * US);          \
    } while (0)

/* Relaxed, so that a test's own signalling cannot supply an ordering that libpark lacks. */
#define PEEK(object) atomic_load_explicit(&(object), memory_order_relaxed)
#define POKE(object, value) atomic_store_explicit(&(object), value, memory_order_relaxed)
#define ADD(object, value) atomic_fetch_add_explicit(&(object), value, memory_order_relaxed)

/* CLOCK_MONOTONIC, read without libpark. */
int64_t monotonic_now(void);
void sleep_for(int64_t ns);
void spin_for(int64_t ns);

/* The calling thread's next random number. The first call in a test prints the seed. */
uint32_t random_below(uint32_t bound);
void random_select_stream(uint64_t stream);

/* Mostly returns at once, sometimes spins and now and then sleeps, so that the rivals of a thread
 * that holds a lock reach every stage of their wait. */
void dawdle(void);

#endif
