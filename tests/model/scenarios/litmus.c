/* What the memory model allows. Each scenario lists exactly the outcomes that the checker finds. */
#include "../scenario.h"

#include <park/detail/atomic.h>

static int x;
static int y;
static int seen[4];

static void report_pair(void)
{
    const char word[] = {(char)('0' + seen[0]), (char)('0' + seen[1]), 0};
    model_outcome(word);
}

/* The parameters are statements or orders, which must be constants at the site. */
#define MESSAGE_PASSING(name, store_order, load_order, store_fence, load_fence, expected) \
    static void name##_send(void)                                                         \
    {                                                                                     \
        PARK_STORE(&x, 1, PARK_RELAXED);                                                  \
        PARK_FENCE(store_fence);                                                          \
        PARK_STORE(&y, 1, store_order);                                                   \
    }                                                                                     \
    static void name##_receive(void)                                                      \
    {                                                                                     \
        seen[0] = PARK_LOAD(&y, load_order);                                              \
        PARK_FENCE(load_fence);                                                           \
        seen[1] = PARK_LOAD(&x, PARK_RELAXED);                                            \
    }                                                                                     \
    MODEL_SCENARIO(name, .threads = {name##_send, name##_receive}, .check = report_pair,  \
                   .bound = MODEL_EXHAUSTIVE, .outcomes = (expected))

MESSAGE_PASSING(litmus_release_and_acquire_pass_a_message, PARK_RELEASE, PARK_ACQUIRE, PARK_RELAXED,
                PARK_RELAXED, "00 01 11");
MESSAGE_PASSING(litmus_release_alone_does_not, PARK_RELEASE, PARK_RELAXED, PARK_RELAXED,
                PARK_RELAXED, "00 01 10 11");
MESSAGE_PASSING(litmus_acquire_alone_does_not, PARK_RELAXED, PARK_ACQUIRE, PARK_RELAXED,
                PARK_RELAXED, "00 01 10 11");
MESSAGE_PASSING(litmus_two_fences_pass_a_message, PARK_RELAXED, PARK_RELAXED, PARK_RELEASE,
                PARK_ACQUIRE, "00 01 11");
MESSAGE_PASSING(litmus_one_fence_does_not, PARK_RELAXED, PARK_RELAXED, PARK_RELEASE, PARK_RELAXED,
                "00 01 10 11");

#define STORE_BUFFERING(name, store_order, load_order, fence, expected)                   \
    static void name##_thread(void)                                                       \
    {                                                                                     \
        unsigned self = model_self();                                                     \
        (void)PARK_SWAP(self ? &x : &y, 1, store_order);                                  \
        PARK_FENCE(fence);                                                                \
        seen[self] = PARK_LOAD(self ? &y : &x, load_order);                               \
    }                                                                                     \
    MODEL_SCENARIO(name, .threads = {name##_thread, name##_thread}, .check = report_pair, \
                   .bound = MODEL_EXHAUSTIVE, .outcomes = (expected))

STORE_BUFFERING(litmus_seq_cst_orders_a_store_before_a_load, PARK_SEQ_CST, PARK_SEQ_CST,
                PARK_RELAXED, "01 10 11");
STORE_BUFFERING(litmus_seq_cst_store_alone_does_not, PARK_SEQ_CST, PARK_ACQUIRE, PARK_RELAXED,
                "00 01 10 11");
STORE_BUFFERING(litmus_seq_cst_load_alone_does_not, PARK_ACQ_REL, PARK_SEQ_CST, PARK_RELAXED,
                "00 01 10 11");
STORE_BUFFERING(litmus_seq_cst_fence_orders_a_store_before_a_load, PARK_RELAXED, PARK_RELAXED,
                PARK_SEQ_CST, "01 10 11");
STORE_BUFFERING(litmus_acq_rel_fence_does_not, PARK_RELAXED, PARK_RELAXED, PARK_ACQ_REL,
                "00 01 10 11");

static void set_x(void)
{
    PARK_STORE(&x, 1, PARK_RELEASE);
}

static void set_y(void)
{
    PARK_STORE(&y, 1, PARK_RELEASE);
}

static void see_one_without_the_other(void)
{
    unsigned self = model_self();
    seen[self] =
        PARK_LOAD(self ? &x : &y, PARK_ACQUIRE) && !PARK_LOAD(self ? &y : &x, PARK_ACQUIRE);
}

MODEL_SCENARIO(litmus_readers_may_disagree_on_the_order_of_stores,
               .threads = {see_one_without_the_other, see_one_without_the_other, set_x, set_y},
               .check = report_pair, .bound = MODEL_EXHAUSTIVE, .outcomes = "00 01 10 11");

static void count_to_four(void)
{
    for (int i = 1; i <= 4; i++)
        PARK_STORE(&x, i, PARK_RELAXED);
}

static void load_twice_afterwards(void)
{
    model_await_quiet();
    seen[0] = PARK_LOAD(&x, PARK_RELAXED);
    seen[1] = PARK_LOAD(&x, PARK_RELAXED);
}

/* The rest are limits: C11 allows outcomes that the checker never finds. */

/* Missing: all that begin with 0 or 1. */
MODEL_SCENARIO(litmus_limit_a_load_is_at_most_two_stores_old,
               .threads = {count_to_four, load_twice_afterwards}, .check = report_pair,
               .bound = MODEL_EXHAUSTIVE, .outcomes = "22 23 24 33 34 44");

static void fail_a_cas_afterwards(void)
{
    model_await_quiet();
    seen[0] = 9;
    MODEL_ASSERT(!PARK_CAS(&x, &seen[0], 0, PARK_RELAXED));
}

/* Missing: 00 to 30. */
MODEL_SCENARIO(litmus_limit_a_failed_cas_is_never_stale,
               .threads = {count_to_four, fail_a_cas_afterwards}, .check = report_pair,
               .bound = MODEL_EXHAUSTIVE, .outcomes = "40");

static void load_then_store(void)
{
    unsigned self = model_self();
    seen[self] = PARK_LOAD(self ? &x : &y, PARK_RELAXED);
    PARK_STORE(self ? &y : &x, 1, PARK_RELAXED);
}

/* Missing: 11. */
MODEL_SCENARIO(litmus_limit_no_load_sees_a_later_store,
               .threads = {load_then_store, load_then_store}, .check = report_pair,
               .bound = MODEL_EXHAUSTIVE, .outcomes = "00 01 10");

static void store_both(void)
{
    PARK_STORE(model_self() ? &x : &y, 1, PARK_RELAXED);
    PARK_STORE(model_self() ? &y : &x, 2, PARK_RELAXED);
}

static void report_final_values(void)
{
    seen[0] = x;
    seen[1] = y;
    report_pair();
}

/* Missing: 11. */
MODEL_SCENARIO(litmus_limit_stores_take_effect_in_the_order_they_run,
               .threads = {store_both, store_both}, .check = report_final_values,
               .bound = MODEL_EXHAUSTIVE, .outcomes = "12 21 22");

static void write_then_fence(void)
{
    x = 1;
    PARK_FENCE(PARK_SEQ_CST);
}

static void fence_then_read(void)
{
    model_await_quiet();
    PARK_FENCE(PARK_SEQ_CST);
    seen[0] = x;
}

/* Missing: the data race. */
MODEL_SCENARIO(litmus_limit_seq_cst_fences_synchronize_by_themselves,
               .threads = {write_then_fence, fence_then_read}, .check = report_pair,
               .bound = MODEL_EXHAUSTIVE, .outcomes = "10");

static void release_then_overwrite(void)
{
    PARK_STORE(&x, 1, PARK_RELAXED);
    PARK_STORE(&y, 1, PARK_RELEASE);
    PARK_STORE(&y, 2, PARK_RELAXED);
}

static void acquire_then_load(void)
{
    seen[0] = PARK_LOAD(&y, PARK_ACQUIRE);
    seen[1] = PARK_LOAD(&x, PARK_RELAXED);
}

/* C11 forbids 20, but C++20 allows it. */
MODEL_SCENARIO(litmus_limit_a_later_store_continues_a_release,
               .threads = {release_then_overwrite, acquire_then_load}, .check = report_pair,
               .bound = MODEL_EXHAUSTIVE, .outcomes = "00 01 11 21");
