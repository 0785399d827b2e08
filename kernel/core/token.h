/* Tokens: locks that a CPU owns, and that its thread gives up whenever it blocks. They guard
 * capability tables, address spaces and page metadata. See docs/tokens.md. */
#ifndef CAPOS_CORE_TOKEN_H
#define CAPOS_CORE_TOKEN_H

#include "port.h"

enum {
    CAPOS_TOKEN_POOL = 256,
    CAPOS_MAX_TOKENS = 16, /* that one CPU may hold */
    CAPOS_MAX_CPUS = 8
};

/* All zero is a free token with no name. */
struct capos_token {
    _Alignas(64) struct capos_cpu *owner; /* atomic; null if free */
    const char *name;
    uint64_t contentions; /* atomic: acquisitions that had to wait */

    /* Guarded by the token itself. */
    uint32_t depth;
    bool leaf;
    uint64_t acquired_at; /* these three are kept only with CAPOS_TOKEN_TIMES */
    uint64_t total_hold_ns;
    uint64_t longest_hold_ns;
    uint64_t acquisitions[CAPOS_MAX_CPUS]; /* by CPU number, modulo the size; not nested ones */
};

/* A CPU's own. In the hosted port each thread is a CPU. */
struct capos_cpu {
    unsigned number;
    unsigned held;
    struct capos_token *tokens[CAPOS_MAX_TOKENS];
};

/* The tokens that a thread has given up. */
struct capos_token_set {
    unsigned count;
    struct capos_token *tokens[CAPOS_MAX_TOKENS];
    uint32_t depths[CAPOS_MAX_TOKENS];
};

struct capos_token_stats {
    uint64_t acquisitions;
    uint64_t contentions;
    uint64_t total_hold_ns;
    uint64_t longest_hold_ns;
};

extern struct capos_token capos_token_pool[CAPOS_TOKEN_POOL];

/* Unrelated resources may share a token. */
static inline struct capos_token *capos_token_for(const void *resource)
{
    uint64_t mixed = (uintptr_t)resource * UINT64_C(0x9e3779b97f4a7c15);
    return &capos_token_pool[mixed >> 56];
}

/* Nothing else may be acquired while a leaf is held. In return, waiting for one drops nothing. */
void capos_token_init(struct capos_token *token, const char *name, bool leaf);

/* A CPU may acquire a token again, and must release it as often. If it has to wait while it holds
 * others, it drops them and takes all in address order. It then returns false: what those others
 * guard may have changed. */
bool capos_token_acquire(struct capos_cpu *cpu, struct capos_token *token);
void capos_token_release(struct capos_cpu *cpu, struct capos_token *token);

/* Around a block. The thread may come back on another CPU. */
void capos_tokens_drop(struct capos_cpu *cpu, struct capos_token_set *set);
void capos_tokens_retake(struct capos_cpu *cpu, struct capos_token_set *set);

static inline bool capos_token_is_held(const struct capos_cpu *cpu, const struct capos_token *token)
{
    return __atomic_load_n(&token->owner, __ATOMIC_RELAXED) == cpu;
}

static inline void capos_token_assert_held(const struct capos_cpu *cpu,
                                           const struct capos_token *token)
{
    if (!capos_token_is_held(cpu, token))
        capos_port_panic("a token that must be held is not");
}

/* The CPU must hold the token. */
struct capos_token_stats capos_token_stats(const struct capos_cpu *cpu,
                                           const struct capos_token *token);

/* Frees every token of the pool, for a port whose other CPUs have vanished. */
void capos_token_pool_reset(void);

#endif
