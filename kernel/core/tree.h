/* An ordered collection whose nodes are inside its members. It is a treap: a search tree by key,
 * and a heap by a hash of each node's address, which keeps its expected depth logarithmic. Equal
 * keys stay in the order in which they were added. The caller supplies the lock. */
#ifndef CAPOS_CORE_TREE_H
#define CAPOS_CORE_TREE_H

#include <stddef.h>
#include <stdint.h>

struct capos_tree_node {
    uint64_t key; /* it may change in place, if that leaves the order as it is */
    struct capos_tree_node *left;
    struct capos_tree_node *right;
    struct capos_tree_node **link; /* the pointer that leads to it */
};

/* All zero is empty. It must not move while it holds anything. */
struct capos_tree {
    struct capos_tree_node *root;
};

/* Most buckets of a park table hold one node or none, so only that case is inline. */
__attribute__((cold)) void capos_tree_add_to_many(struct capos_tree *tree,
                                                  struct capos_tree_node *node);
__attribute__((cold)) void capos_tree_remove_parent(struct capos_tree_node *node);

static inline void capos_tree_add(struct capos_tree *tree, struct capos_tree_node *node)
{
    node->left = node->right = NULL;
    if (__builtin_expect(tree->root != NULL, 0))
        capos_tree_add_to_many(tree, node);
    else
        *(node->link = &tree->root) = node;
}

/* Takes it out of the tree that it must be in. */
static inline void capos_tree_remove(struct capos_tree_node *node)
{
    if (__builtin_expect(((uintptr_t)node->left | (uintptr_t)node->right) != 0, 0))
        capos_tree_remove_parent(node);
    else
        *node->link = NULL;
}

/* The first node whose key is `key` or more, or null. */
static inline struct capos_tree_node *capos_tree_from(const struct capos_tree *tree, uint64_t key)
{
    struct capos_tree_node *found = NULL;
    for (struct capos_tree_node *node = tree->root; node;) {
        if (node->key >= key) {
            found = node;
            node = node->left;
        } else {
            node = node->right;
        }
    }
    return found;
}

#endif
