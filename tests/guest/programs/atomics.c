/* Atomic objects for which the compiler calls the library. */
#include "check.h"

#include <pthread.h>
#include <stdatomic.h>

#ifdef __clang__
#pragma clang diagnostic ignored "-Watomic-alignment"
#endif

enum {
    THREADS = 4,
    ROUNDS = 2000
};

struct pair {
    long first, last;
};

struct large {
    long first, middle[30], last;
};

static _Atomic struct pair pair;
static _Atomic struct large large;
static _Atomic __uint128_t wide;
static _Atomic double real;

#define CHECK_OPERATIONS(type, object)                               \
    do {                                                             \
        type one = {.first = 1, .last = 1};                          \
        type two = {.first = 1, .last = 2};                          \
        type zero = {0};                                             \
        CHECK(!atomic_is_lock_free(object));                         \
        atomic_store(object, one);                                   \
        type seen = atomic_exchange(object, two);                    \
        CHECK(seen.last == 1);                                       \
        CHECK(!atomic_compare_exchange_strong(object, &seen, zero)); \
        CHECK(seen.last == 2);                                       \
        CHECK(atomic_compare_exchange_strong(object, &seen, zero));  \
        seen = atomic_load(object);                                  \
        CHECK(seen.first == 0 && seen.last == 0);                    \
    } while (0)

static void each_operation_gives_and_leaves_the_right_value(void)
{
    CHECK_OPERATIONS(struct pair, &pair);
    CHECK_OPERATIONS(struct large, &large);
    CHECK(atomic_fetch_add(&wide, 14) == 0 && atomic_fetch_sub(&wide, 2) == 14);
    CHECK(atomic_fetch_and(&wide, 6) == 12 && atomic_fetch_or(&wide, 5) == 4);
    CHECK(atomic_fetch_xor(&wide, 5) == 5 && wide == 0);
}

static void *count(void *everyone)
{
    pthread_barrier_wait(everyone);
    for (int i = 0; i < ROUNDS; i++) {
        struct large seen = large;
        struct large next;
        do {
            CHECK(seen.first == seen.last);
            next = (struct large){.first = seen.first + 1, .last = seen.last + 1};
        } while (!atomic_compare_exchange_weak(&large, &seen, next));
        atomic_fetch_add(&wide, (__uint128_t)1 << 63);
        real += 0.5;
    }
    return NULL;
}

static void no_update_is_torn_or_lost(void)
{
    pthread_barrier_t everyone;
    pthread_t threads[THREADS];
    CHECK(pthread_barrier_init(&everyone, NULL, THREADS) == 0);
    for (size_t i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, count, &everyone) == 0);
    for (size_t i = 0; i < THREADS; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
    struct large total = large;
    CHECK(total.last == THREADS * ROUNDS && wide >> 63 == THREADS * ROUNDS);
    CHECK(2 * real == THREADS * ROUNDS);
}

int main(void)
{
    RUN(each_operation_gives_and_leaves_the_right_value);
    RUN(no_update_is_torn_or_lost);
}
