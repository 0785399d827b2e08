#include "token.h"

enum {
    LONGEST_BACKOFF = 16
};

struct capos_token capos_token_pool[CAPOS_TOKEN_POOL];

void capos_token_init(struct capos_token *token, const char *name, bool leaf)
{
    *token = (struct capos_token){.name = name, .leaf = leaf};
}

static bool try_own(struct capos_cpu *cpu, struct capos_token *token)
{
    struct capos_cpu *nobody = NULL;
    return __atomic_compare_exchange_n(&token->owner, &nobody, cpu, false, __ATOMIC_ACQUIRE,
                                       __ATOMIC_RELAXED);
}

static void wait_to_own(struct capos_cpu *cpu, struct capos_token *token)
{
    unsigned round = 0;
    unsigned backoff = 1;
    do {
        for (unsigned i = 0; i < backoff; i++)
            capos_port_relax(round++);
        if (backoff < LONGEST_BACKOFF)
            backoff *= 2;
    } while (__atomic_load_n(&token->owner, __ATOMIC_RELAXED) || !try_own(cpu, token));
}

static void count_contention(struct capos_token *token)
{
    __atomic_fetch_add(&token->contentions, 1, __ATOMIC_RELAXED);
}

static inline void begin_hold(struct capos_cpu *cpu, struct capos_token *token, uint32_t depth)
{
    token->depth = depth;
    token->acquisitions[cpu->number % CAPOS_MAX_CPUS]++;
    if (CAPOS_TOKEN_TIMES)
        token->acquired_at = capos_port_now();
    cpu->tokens[cpu->held++] = token;
}

static inline void end_hold(struct capos_token *token)
{
    if (CAPOS_TOKEN_TIMES) {
        uint64_t held = capos_port_now() - token->acquired_at;
        token->total_hold_ns += held;
        if (held > token->longest_hold_ns)
            token->longest_hold_ns = held;
    }
    __atomic_store_n(&token->owner, NULL, __ATOMIC_RELEASE);
}

/* Keeps the set in address order. */
static void add_to_set(struct capos_token_set *set, struct capos_token *token, uint32_t depth)
{
    unsigned at = set->count++;
    for (; at > 0 && (uintptr_t)set->tokens[at - 1] > (uintptr_t)token; at--) {
        set->tokens[at] = set->tokens[at - 1];
        set->depths[at] = set->depths[at - 1];
    }
    set->tokens[at] = token;
    set->depths[at] = depth;
}

void capos_tokens_drop(struct capos_cpu *cpu, struct capos_token_set *set)
{
    set->count = 0;
    while (cpu->held > 0) {
        struct capos_token *token = cpu->tokens[--cpu->held];
        if (token->leaf)
            capos_port_panic("a thread blocks while it holds a leaf token");
        add_to_set(set, token, token->depth);
        end_hold(token);
    }
}

/* Every CPU that waits here holds only lower addresses, and every CPU that waits elsewhere holds
 * nothing, or waits for a leaf, whose holder waits for nothing. So there is no cycle. */
void capos_tokens_retake(struct capos_cpu *cpu, struct capos_token_set *set)
{
    for (unsigned i = 0; i < set->count; i++) {
        if (!try_own(cpu, set->tokens[i])) {
            count_contention(set->tokens[i]);
            wait_to_own(cpu, set->tokens[i]);
        }
        begin_hold(cpu, set->tokens[i], set->depths[i]);
    }
}

__attribute__((noinline)) static bool acquire_contended(struct capos_cpu *cpu,
                                                        struct capos_token *token)
{
    if (cpu->held == 0 || token->leaf) {
        count_contention(token);
        wait_to_own(cpu, token);
        begin_hold(cpu, token, 1);
        return true;
    }
    struct capos_token_set set;
    capos_tokens_drop(cpu, &set);
    add_to_set(&set, token, 1);
    capos_tokens_retake(cpu, &set);
    return false;
}

bool capos_token_acquire(struct capos_cpu *cpu, struct capos_token *token)
{
    if (__builtin_expect(cpu->held > 0, 0)) {
        if (capos_token_is_held(cpu, token)) {
            token->depth++;
            return true;
        }
        if (cpu->held == CAPOS_MAX_TOKENS)
            capos_port_panic("a CPU acquires more than 16 tokens");
        if (cpu->tokens[cpu->held - 1]->leaf)
            capos_port_panic("a token is acquired under a leaf token");
    }
    if (!try_own(cpu, token))
        return acquire_contended(cpu, token);
    begin_hold(cpu, token, 1);
    return true;
}

void capos_token_release(struct capos_cpu *cpu, struct capos_token *token)
{
    if (!capos_token_is_held(cpu, token))
        capos_port_panic("a token is released by a CPU that does not hold it");
    if (--token->depth > 0)
        return;

    /* Those above it move down, so that a leaf stays last. */
    unsigned at = --cpu->held;
    for (struct capos_token *moved = cpu->tokens[at]; at > 0 && moved != token;) {
        struct capos_token *below = cpu->tokens[--at];
        cpu->tokens[at] = moved;
        moved = below;
    }
    end_hold(token);
}

struct capos_token_stats capos_token_stats(const struct capos_cpu *cpu,
                                           const struct capos_token *token)
{
    capos_token_assert_held(cpu, token);
    struct capos_token_stats stats = {
        .contentions = __atomic_load_n(&token->contentions, __ATOMIC_RELAXED),
        .total_hold_ns = token->total_hold_ns,
        .longest_hold_ns = token->longest_hold_ns,
    };
    for (unsigned i = 0; i < CAPOS_MAX_CPUS; i++)
        stats.acquisitions += token->acquisitions[i];
    return stats;
}

void capos_token_pool_reset(void)
{
    for (unsigned i = 0; i < CAPOS_TOKEN_POOL; i++) {
        if (__atomic_load_n(&capos_token_pool[i].owner, __ATOMIC_RELAXED))
            __atomic_store_n(&capos_token_pool[i].owner, NULL, __ATOMIC_RELAXED);
    }
}
