#include "timeout.h"

static void place(struct capos_timeout **link, struct capos_timeout *timeout)
{
    *link = timeout;
    if (timeout)
        timeout->link = link;
}

/* Makes one heap of two, of which `b` may be null. The caller sets the result's own links. */
static struct capos_timeout *meld(struct capos_timeout *a, struct capos_timeout *b)
{
    if (!b)
        return a;
    struct capos_timeout *early = b->deadline <= a->deadline ? b : a;
    struct capos_timeout *late = early == a ? b : a;
    place(&late->sibling, early->child);
    place(&early->child, late);
    return early;
}

/* Melds siblings in pairs, and then the pairs from last to first. That keeps the heap shallow. */
static struct capos_timeout *meld_siblings(struct capos_timeout *first)
{
    struct capos_timeout *pairs = NULL;
    while (first) {
        struct capos_timeout *second = first->sibling;
        struct capos_timeout *rest = second ? second->sibling : NULL;
        struct capos_timeout *pair = meld(first, second);
        pair->sibling = pairs;
        pairs = pair;
        first = rest;
    }

    struct capos_timeout *heap = NULL;
    while (pairs) {
        struct capos_timeout *rest = pairs->sibling;
        heap = meld(pairs, heap);
        pairs = rest;
    }
    return heap;
}

void capos_timeouts_add(struct capos_timeouts *queue, struct capos_timeout *timeout,
                        uint64_t deadline)
{
    timeout->deadline = deadline;
    timeout->child = NULL;
    struct capos_timeout *root = meld(timeout, queue->root);
    root->sibling = NULL;
    place(&queue->root, root);
}

void capos_timeout_cancel(struct capos_timeout *timeout)
{
    /* Its descendants are no earlier than its parent, so they can take its place. */
    struct capos_timeout *heir = meld_siblings(timeout->child);
    if (heir)
        place(&heir->sibling, timeout->sibling);
    place(timeout->link, heir ? heir : timeout->sibling);
}

struct capos_timeout *capos_timeouts_expire(struct capos_timeouts *queue, uint64_t now)
{
    struct capos_timeout *earliest = queue->root;
    if (!earliest || earliest->deadline > now)
        return NULL;
    capos_timeout_cancel(earliest);
    return earliest;
}
