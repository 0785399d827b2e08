/* What is measured. The tokens are the kernel's own object code, over the hosted port. */
#include "rows.h"

#include "common.h"
#include "core/token.h"

#include <stdatomic.h>

enum {
    REPEATS = 200000,
    BATCH = 128, /* between two readings of the clock, and within the first-level cache */
    HANDOVERS = 2000,
    SECTION_STEPS = 32
};

static struct capos_cpu cpus[BATCH];
static struct capos_token tokens[BATCH];
static _Alignas(128) atomic_ulong bare_word;

static double since(uint64_t start, unsigned operations)
{
    return (double)(capos_port_now() - start) / operations;
}

/* One CPU */

static double locked_instruction(void)
{
    unsigned long seen = atomic_load(&bare_word);
    uint64_t start = capos_port_now();
    for (int i = 0; i < REPEATS; i++, seen++)
        atomic_compare_exchange_strong(&bare_word, &seen, seen + 1);
    return since(start, REPEATS);
}

static double reacquire(void)
{
    capos_token_acquire(cpus, tokens);
    uint64_t start = capos_port_now();
    for (int i = 0; i < REPEATS; i++) {
        capos_token_acquire(cpus, tokens);
        capos_token_release(cpus, tokens);
    }
    double each = since(start, REPEATS);
    capos_token_release(cpus, tokens);
    return each;
}

/* Each token of a batch goes to a CPU structure that holds no other. */
static double half_of_a_hold(bool release)
{
    uint64_t spent = 0;
    for (int batch = 0; batch < REPEATS / BATCH; batch++) {
        uint64_t start = capos_port_now();
        for (int i = 0; i < BATCH; i++)
            capos_token_acquire(&cpus[i], &tokens[i]);
        uint64_t middle = capos_port_now();
        for (int i = 0; i < BATCH; i++)
            capos_token_release(&cpus[i], &tokens[i]);
        spent += release ? capos_port_now() - middle : middle - start;
    }
    return (double)spent / (REPEATS - REPEATS % BATCH);
}

static double acquire(void)
{
    return half_of_a_hold(false);
}

static double release(void)
{
    return half_of_a_hold(true);
}

static double hold(int count)
{
    uint64_t start = capos_port_now();
    for (int round = 0; round < REPEATS / count; round++) {
        for (int i = 0; i < count; i++)
            capos_token_acquire(cpus, &tokens[i]);
        for (int i = count; i-- > 0;)
            capos_token_release(cpus, &tokens[i]);
    }
    return since(start, REPEATS);
}

static double hold_one(void)
{
    return hold(1);
}

static double hold_sixteen(void)
{
    return hold(CAPOS_MAX_TOKENS);
}

/* Each lookup takes the last one's result, so this is its latency. */
static double lookup(void)
{
    const char *resource = (const char *)cpus;
    uint64_t start = capos_port_now();
    for (int i = 0; i < REPEATS; i++) {
        resource = (const char *)capos_token_for(resource);
        __asm__ volatile("" : "+r"(resource));
    }
    return since(start, REPEATS);
}

static double switch_holding(int count)
{
    struct capos_token_set set;
    for (int i = 0; i < count; i++)
        capos_token_acquire(cpus, &tokens[i]);
    uint64_t start = capos_port_now();
    for (int i = 0; i < REPEATS / 4; i++) {
        capos_tokens_drop(cpus, &set);
        capos_tokens_retake(cpus, &set);
    }
    double each = since(start, REPEATS / 4);
    capos_tokens_drop(cpus, &set);
    return each;
}

static double switch_holding_none(void)
{
    return switch_holding(0);
}

static double switch_holding_four(void)
{
    return switch_holding(4);
}

/* Two CPUs */

static _Alignas(128) atomic_int started;
static void (*contest)(struct capos_cpu *cpu);

static void line_up(void)
{
    atomic_fetch_add(&started, 1);
    while (atomic_load(&started) < 2)
        continue;
}

static void *rival(void *cpu)
{
    pin(1);
    line_up();
    contest(cpu);
    return NULL;
}

/* Returns the time that both took, for each of `operations`. */
static double on_both(void (*body)(struct capos_cpu *), unsigned operations)
{
    contest = body;
    cpus[BATCH / 2].number = 1;
    atomic_store(&started, 0);
    pthread_t thread = start_thread(rival, &cpus[BATCH / 2]);
    line_up();
    uint64_t start = capos_port_now();
    body(cpus);
    pthread_join(thread, NULL);
    return since(start, operations);
}

static void await_turn(const struct capos_cpu *cpu)
{
    for (unsigned round = 0; atomic_load(&bare_word) % 2 != cpu->number; round++)
        capos_port_relax(round);
}

static void add_in_turn(struct capos_cpu *cpu)
{
    for (int i = 0; i < HANDOVERS; i++) {
        await_turn(cpu);
        atomic_fetch_add(&bare_word, 1);
    }
}

static double locked_instruction_in_turn(void)
{
    return on_both(add_in_turn, 2 * HANDOVERS);
}

static void work(void)
{
    for (int i = 0; i < SECTION_STEPS; i++)
        __asm__ volatile("" : "+r"(i));
}

static void take_freely(struct capos_cpu *cpu)
{
    for (int i = 0; i < REPEATS / 2; i++) {
        capos_token_acquire(cpu, tokens);
        work();
        capos_token_release(cpu, tokens);
        work();
    }
}

/* Against one CPU that does the work of both. */
static double contention(void)
{
    uint64_t start = capos_port_now();
    take_freely(cpus);
    double alone = since(start, REPEATS / 2);
    return on_both(take_freely, REPEATS) - alone;
}

/* The worst case: the token never stays with a CPU. The turn is passed while it is held. */
static void take_in_turn(struct capos_cpu *cpu)
{
    for (int i = 0; i < HANDOVERS; i++) {
        await_turn(cpu);
        capos_token_acquire(cpu, tokens);
        atomic_fetch_add(&bare_word, 1);
        capos_token_release(cpu, tokens);
    }
}

static double handover(void)
{
    return on_both(take_in_turn, 2 * HANDOVERS);
}

const struct row rows[ROWS] = {
    {"a bare locked instruction", locked_instruction, 0, false},
    {"re-acquire and release, owned", reacquire, 5, false},
    {"acquire, free", acquire, 20, false},
    {"release", release, 10, false},
    {"acquire and release", hold_one, 0, false},
    {"the same, for each of 16", hold_sixteen, 0, false},
    {"pool lookup", lookup, 5, false},
    {"a switch, holding none", switch_holding_none, 0, false},
    {"a switch, holding 4", switch_holding_four, 0, false},
    {"a bare locked instruction, in turn", locked_instruction_in_turn, 0, true},
    {"contention, for each acquisition", contention, 100, true},
    {"the same instruction under a token", handover, 0, true},
};
