/* The checker must find each kind of fault in a program that has it. */
#include "common.h"

static uint32_t word;
static uint8_t byte = 1;
static int data;
static int *published;

static void increment(void)
{
    data++;
}

MODEL_SCENARIO(checker_finds_a_data_race, .threads = {increment, increment},
               .failure = "data race");

static void store_word(void)
{
    PARK_STORE(&word, 1, PARK_RELAXED);
}

static void read_word_plainly(void)
{
    data = (int)word;
}

MODEL_SCENARIO(checker_finds_a_plain_read_of_an_atomic, .threads = {store_word, read_word_plainly},
               .failure = "data race");

static void free_word(void)
{
    model_free(&word, sizeof word);
}

MODEL_SCENARIO(checker_finds_a_touch_after_free, .threads = {free_word, store_word},
               .failure = "freed memory");

MODEL_SCENARIO(checker_finds_a_free_that_is_not_ordered_after_a_touch,
               .threads = {store_word, free_word}, .failure = "data race");

static void publish_a_local(void)
{
    int local = 0;
    PARK_STORE(&published, &local, PARK_RELEASE);
    if (model_self() == 1)
        model_await_quiet();
}

static void read_the_local(void)
{
    if (model_self() == 0)
        model_await_quiet();
    const int *local = PARK_LOAD(&published, PARK_ACQUIRE);
    if (local)
        data = *local;
}

MODEL_SCENARIO(checker_finds_a_touch_of_a_dead_frame, .threads = {publish_a_local, read_the_local},
               .failure = "dead stack frame");

MODEL_SCENARIO(checker_finds_a_return_that_is_not_ordered_after_a_touch,
               .threads = {read_the_local, publish_a_local}, .failure = "data race");

static void sleep_once(void)
{
    park_backend_wait(&word, 0, PARK_NEVER, false);
    MODEL_ASSERT(word == 1);
}

static void wake_before_storing(void)
{
    park_backend_wake(&word, false);
    store_word();
}

static void sleep_until_set(void)
{
    while (!PARK_LOAD(&word, PARK_RELAXED))
        park_backend_wait(&word, 0, PARK_NEVER, false);
}

MODEL_SCENARIO(checker_finds_a_wake_that_comes_too_early,
               .threads = {sleep_until_set, wake_before_storing}, .bound = 1,
               .failure = "lost wake");

static void poll_until_set(void)
{
    while (!PARK_LOAD(&word, PARK_RELAXED))
        park_backend_wait(&word, 0, 1000, false);
}

MODEL_SCENARIO(checker_finds_a_lost_wake_behind_a_timer, .threads = {poll_until_set, store_word},
               .failure = "lost wake");

static void set_and_wake(void)
{
    store_word();
    park_backend_wake(&word, false);
}

MODEL_SCENARIO(checker_orders_nothing_by_a_wake, .threads = {sleep_once, set_and_wake},
               .failure = "data race");

static void trust_the_wake(void)
{
    if (park_backend_wait(&word, 0, PARK_NEVER, true))
        model_outcome("signal");
    else
        model_outcome(PARK_FETCH_OR(&word, 0, PARK_RELAXED) ? "woken" : "spurious");
}

MODEL_SCENARIO(checker_ends_a_sleep_in_every_way, .threads = {trust_the_wake, set_and_wake},
               .bound = MODEL_EXHAUSTIVE, .outcomes = "woken spurious signal");

static void split_decrement(void)
{
    (void)PARK_SPLIT_DECREMENT(&byte);
}

static void set_bit(void)
{
    PARK_FETCH_OR(&byte, 2, PARK_RELAXED);
}

static void report_bit(void)
{
    model_outcome(byte & 2 ? "kept" : "erased");
}

MODEL_SCENARIO(checker_lets_a_split_decrement_erase_a_write, .threads = {split_decrement, set_bit},
               .check = report_bit, .bound = MODEL_EXHAUSTIVE, .outcomes = "kept erased");

static void spin_for_ever(void)
{
    while (!PARK_LOAD(&word, PARK_RELAXED))
        PARK_PAUSE();
}

MODEL_SCENARIO(checker_finds_a_livelock, .threads = {spin_for_ever}, .failure = "livelock");

static PARK_THREAD_LOCAL int own = 5;

static void use_thread_local(void)
{
    MODEL_ASSERT(++*PARK_TLS(own) == 6);
    MODEL_ASSERT(PARK_FETCH_ADD(&word, 1, PARK_RELAXED) < 2);
}

MODEL_SCENARIO(checker_resets_static_and_thread_local_data,
               .threads = {use_thread_local, use_thread_local}, .bound = MODEL_EXHAUSTIVE);

static void add_twice_without_a_lock(void)
{
    for (int i = 0; i < 2; i++)
        PARK_STORE(&data, PARK_LOAD(&data, PARK_RELAXED) + 1, PARK_RELAXED);
}

static void report_sum(void)
{
    const char sum[] = {(char)('0' + data), 0};
    model_outcome(sum);
}

MODEL_SCENARIO(checker_prunes_no_outcome,
               .threads = {add_twice_without_a_lock, add_twice_without_a_lock,
                           add_twice_without_a_lock},
               .check = report_sum, .bound = MODEL_EXHAUSTIVE, .outcomes = "2 3 4 5 6");
