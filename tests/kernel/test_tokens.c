/* Tokens. Each thread of a test is a CPU. */
#include "child.h"
#include "core/token.h"
#include "workers.h"

#include <criterion/criterion.h>
#include <string.h>

TestSuite(tokens, .init = harness_start);

static struct capos_token tokens[CAPOS_MAX_TOKENS + 1];
static struct capos_cpu cpus[4] = {{.number = 0}, {.number = 1}, {.number = 2}, {.number = 3}};
static struct capos_cpu *const cpu = &cpus[0];
static struct capos_token *const token = &tokens[0];

static bool is_free(const struct capos_token *which)
{
    return capos_token_is_held(NULL, which);
}

static uint64_t contentions(const struct capos_token *which)
{
    return __atomic_load_n(&which->contentions, __ATOMIC_RELAXED);
}

Test(tokens, a_new_token_is_free_and_has_no_history)
{
    memset(token, 0xff, sizeof *token);
    capos_token_init(token, "name", false);
    cr_assert(is_free(token) && strcmp(token->name, "name") == 0);
    cr_assert(_Alignof(struct capos_token) >= 64);
    capos_token_acquire(cpu, token);
    struct capos_token_stats stats = capos_token_stats(cpu, token);
    cr_assert(stats.acquisitions == 1 && stats.contentions == 0);
    cr_assert(stats.total_hold_ns == 0 && stats.longest_hold_ns == 0);
    for (int i = 0; i < CAPOS_TOKEN_POOL; i++)
        cr_assert(is_free(&capos_token_pool[i]));
}

Test(tokens, one_cpu_owns_it_from_acquire_to_release)
{
    cr_assert(capos_token_acquire(cpu, token));
    cr_assert(capos_token_is_held(cpu, token) && !capos_token_is_held(&cpus[1], token));
    capos_token_assert_held(cpu, token);
    capos_token_release(cpu, token);
    cr_assert(is_free(token) && cpu->held == 0);
}

Test(tokens, a_cpu_holds_several_and_releases_them_in_any_order)
{
    for (int round = 0; round < 100; round++) {
        for (int i = 0; i < CAPOS_MAX_TOKENS; i++)
            cr_assert(capos_token_acquire(cpu, &tokens[i]));
        while (cpu->held > 0) {
            struct capos_token *chosen = &tokens[random_below(CAPOS_MAX_TOKENS)];
            if (!is_free(chosen))
                capos_token_release(cpu, chosen);
            for (unsigned i = 0; i < cpu->held; i++)
                cr_assert(capos_token_is_held(cpu, cpu->tokens[i]));
        }
        for (int i = 0; i < CAPOS_MAX_TOKENS; i++)
            cr_assert(is_free(&tokens[i]));
    }
}

Test(tokens, one_taken_twice_is_kept_until_the_second_release)
{
    capos_token_acquire(cpu, token);
    cr_assert(capos_token_acquire(cpu, token));
    capos_token_release(cpu, token);
    cr_assert(capos_token_is_held(cpu, token));
    capos_token_release(cpu, token);
    cr_assert(is_free(token));
}

Test(tokens, a_switch_frees_all_and_the_thread_gets_them_back_on_its_new_cpu_at_their_depth)
{
    struct capos_token_set set;
    capos_token_acquire(cpu, &tokens[1]);
    capos_token_acquire(cpu, &tokens[0]);
    capos_token_acquire(cpu, &tokens[1]);
    capos_tokens_drop(cpu, &set);
    cr_assert(is_free(&tokens[0]) && is_free(&tokens[1]) && cpu->held == 0);
    capos_token_acquire(cpu, &tokens[1]);
    capos_token_release(cpu, &tokens[1]);

    capos_tokens_retake(&cpus[1], &set);
    capos_token_release(&cpus[1], &tokens[0]);
    capos_token_release(&cpus[1], &tokens[1]);
    cr_assert(is_free(&tokens[0]) && capos_token_is_held(&cpus[1], &tokens[1]));
}

static atomic_bool got_it;

static void take_as_cpu_1(void *wanted)
{
    REQUIRE(capos_token_acquire(&cpus[1], wanted));
    POKE(got_it, true);
    capos_token_release(&cpus[1], wanted);
}

Test(tokens, a_rival_waits_for_the_release_and_is_counted_once)
{
    capos_token_acquire(cpu, token);
    SPAWN(take_as_cpu_1, token);
    AWAIT(contentions(token) == 1);
    cr_assert(!PEEK(got_it) && capos_token_is_held(cpu, token));
    capos_token_release(cpu, token);
    join_all();
    cr_assert(PEEK(got_it) && contentions(token) == 1);
}

Test(tokens, acquisitions_are_counted_by_cpu_and_nested_ones_not_at_all)
{
    for (unsigned i = 0; i < 6; i++) {
        struct capos_cpu *taker = &cpus[i < 4 ? 1 : 2];
        capos_token_acquire(taker, token);
        capos_token_acquire(taker, token);
        capos_token_release(taker, token);
        capos_token_release(taker, token);
    }
    capos_token_acquire(cpu, token);
    cr_assert_eq(capos_token_stats(cpu, token).acquisitions, 7);
    cr_assert(token->acquisitions[1] == 4 && token->acquisitions[2] == 2);
}

Test(tokens, hold_times_are_kept_only_with_the_build_option)
{
    struct capos_token_set set;
    int64_t start = monotonic_now();
    capos_token_acquire(cpu, token);
    spin_for(200 * US);
    capos_tokens_drop(cpu, &set);
    int64_t first = monotonic_now() - start;
    spin_for(MS);
    start = monotonic_now();
    capos_tokens_retake(cpu, &set);
    spin_for(100 * US);
    capos_token_release(cpu, token);
    int64_t second = monotonic_now() - start;

    capos_token_acquire(cpu, token);
    struct capos_token_stats stats = capos_token_stats(cpu, token);
    cr_assert(stats.total_hold_ns <= (uint64_t)(first + second));
    if (!CAPOS_TOKEN_TIMES) {
        cr_assert(stats.total_hold_ns == 0 && stats.longest_hold_ns == 0);
        return;
    }
    cr_assert(stats.total_hold_ns >= 300 * US && stats.longest_hold_ns >= 200 * US);
    cr_assert(stats.longest_hold_ns <= stats.total_hold_ns - 100 * US);
}

Test(tokens, the_pool_spreads_resources_of_any_usual_size)
{
    cr_assert_eq(CAPOS_TOKEN_POOL, 256);
    for (uintptr_t stride = 8; stride <= 4096; stride *= 2) {
        unsigned load[CAPOS_TOKEN_POOL] = {0};
        note_round((long)stride);
        for (uintptr_t i = 0; i < 16 * CAPOS_TOKEN_POOL; i++)
            load[capos_token_for((void *)(0x40000000 + i * stride)) - capos_token_pool]++;
        for (int i = 0; i < CAPOS_TOKEN_POOL; i++)
            cr_assert(load[i] >= 4 && load[i] <= 32);
    }
}

Test(tokens, two_resources_in_one_slot_do_not_release_each_other)
{
    static char resources[1 << 16];
    const char *twin = resources + 1;
    while (capos_token_for(twin) != capos_token_for(resources))
        cr_assert(++twin < resources + sizeof resources);
    capos_token_acquire(cpu, capos_token_for(resources));
    capos_token_acquire(cpu, capos_token_for(twin));
    capos_token_release(cpu, capos_token_for(resources));
    cr_assert(capos_token_is_held(cpu, capos_token_for(twin)));
}

static void take_one_more(void)
{
    capos_token_acquire(cpu, &tokens[CAPOS_MAX_TOKENS]);
}

Test(tokens, a_cpu_holds_at_most_16_but_may_take_those_again)
{
    for (int i = 0; i < 16; i++)
        capos_token_acquire(cpu, &tokens[i]);
    cr_assert(capos_token_acquire(cpu, token));
    require_child_dies_saying(take_one_more, "more than 16 tokens");
}

static void release_as_cpu_1(void)
{
    capos_token_release(&cpus[1], token);
}

static void assert_held_as_cpu_1(void)
{
    capos_token_assert_held(&cpus[1], token);
}

Test(tokens, a_release_or_an_assertion_by_another_cpu_panics)
{
    capos_token_acquire(cpu, token);
    require_child_dies_saying(release_as_cpu_1, "released by a CPU that does not hold it");
    require_child_dies_saying(assert_held_as_cpu_1, "must be held");
}

static void switch_threads(void)
{
    struct capos_token_set set;
    capos_tokens_drop(cpu, &set);
}

Test(tokens, under_a_leaf_nothing_may_be_acquired_and_nobody_may_block)
{
    capos_token_init(token, "leaf", true);
    capos_token_acquire(cpu, &tokens[1]);
    capos_token_acquire(cpu, &tokens[2]);
    capos_token_acquire(cpu, token);
    capos_token_release(cpu, &tokens[1]);
    require_child_dies_saying(take_one_more, "under a leaf");
    require_child_dies_saying(switch_threads, "holds a leaf");
}

static bool kept_all;

static void take_1_and_then_0(UNUSED void *arg)
{
    capos_token_acquire(&cpus[1], &tokens[1]);
    capos_token_acquire(&cpus[1], &tokens[1]);
    kept_all = capos_token_acquire(&cpus[1], &tokens[0]);
    capos_token_release(&cpus[1], &tokens[1]);
    capos_token_release(&cpus[1], &tokens[1]);
    capos_token_release(&cpus[1], &tokens[0]);
}

Test(tokens, two_cpus_that_want_each_others_do_not_deadlock_and_the_one_that_dropped_is_told)
{
    capos_token_acquire(cpu, &tokens[0]);
    SPAWN(take_1_and_then_0, NULL);
    AWAIT(contentions(&tokens[0]) == 1);
    cr_assert(capos_token_acquire(cpu, &tokens[1]));
    capos_token_release(cpu, &tokens[0]);
    capos_token_release(cpu, &tokens[1]);
    join_all();
    cr_assert_not(kept_all);
}

Test(tokens, waiting_for_a_leaf_drops_nothing)
{
    capos_token_init(token, "leaf", true);
    capos_token_acquire(cpu, token);
    SPAWN(take_1_and_then_0, NULL);
    AWAIT(contentions(token) == 1);
    cr_assert(capos_token_is_held(&cpus[1], &tokens[1]));
    capos_token_release(cpu, token);
    join_all();
    cr_assert(kept_all);
}

enum {
    MOVES = 3000
};
static int accounts[3];
static atomic_int moved[COUNT_OF(accounts)];

static void move_between_random_pairs(int thread)
{
    struct capos_cpu *own = &cpus[thread];
    for (int i = 0; i < MOVES; i++) {
        uint32_t from = random_below(COUNT_OF(accounts));
        uint32_t to = random_below(COUNT_OF(accounts));
        capos_token_acquire(own, &tokens[from]);
        int seen = accounts[from];
        if (!capos_token_acquire(own, &tokens[to]))
            seen = accounts[from];
        if (i % 256 == 0)
            sleep_for(US);
        accounts[from] = seen + 1;
        accounts[to]++;
        capos_token_release(own, &tokens[from]);
        capos_token_release(own, &tokens[to]);
        ADD(moved[from], 1);
        ADD(moved[to], 1);
    }
}

Test(tokens, four_cpus_that_take_pairs_in_any_order_exclude_each_other)
{
    run_together(COUNT_OF(cpus), move_between_random_pairs);
    for (size_t i = 0; i < COUNT_OF(accounts); i++)
        cr_assert(accounts[i] == PEEK(moved[i]) && is_free(&tokens[i]));
}
