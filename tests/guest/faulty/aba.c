/* A lock-free stack whose top can come back to an old value. The twin counts its changes. */
#include "faulty.h"

enum {
    NODES = 4,
    INDEX = 0xff, /* of the top; the count is above it, and 0 is no node */
    ROUNDS = 3
};

static atomic_uint top;
static atomic_uint next[NODES + 1];
static atomic_bool taken[NODES + 1];

static bool replace(unsigned old, unsigned node)
{
    return atomic_compare_exchange_strong(&top, &old, (repaired ? (old | INDEX) + 1 : 0) | node);
}

static void push(unsigned node)
{
    taken[node] = false;
    unsigned old;
    do {
        old = top;
        next[node] = old & INDEX;
    } while (!replace(old, node));
}

static unsigned pop(void)
{
    unsigned old;
    do
        old = top;
    while (!replace(old, next[old & INDEX]));
    bool was_taken = atomic_exchange(&taken[old & INDEX], true);
    assert((old & INDEX) != 0 && !was_taken);
    return old & INDEX;
}

static void *borrow(void *unused)
{
    for (int i = 0; i < ROUNDS; i++) {
        unsigned first = pop();
        unsigned second = pop();
        push(first);
        push(second);
    }
    return unused;
}

static void run(void)
{
    for (unsigned node = 1; node <= NODES; node++)
        push(node);
    TOGETHER(borrow, borrow);
    for (unsigned node = 1; node <= NODES; node++)
        pop();
}
