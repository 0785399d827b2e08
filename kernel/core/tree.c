#include "tree.h"

/* Nodes often lie at equal distances, which one multiplication would leave in a pattern. */
static uint64_t weight(const struct capos_tree_node *node)
{
    uint64_t mixed = (uintptr_t)node * UINT64_C(0x9e3779b97f4a7c15);
    return (mixed ^ mixed >> 32) * UINT64_C(0x9e3779b97f4a7c15);
}

static void attach(struct capos_tree_node **link, struct capos_tree_node *node)
{
    *link = node;
    if (node)
        node->link = link;
}

__attribute__((noinline)) void capos_tree_add_to_many(struct capos_tree *tree,
                                                      struct capos_tree_node *node)
{
    struct capos_tree_node **link = &tree->root;
    while (*link && weight(*link) > weight(node))
        link = node->key < (*link)->key ? &(*link)->left : &(*link)->right;

    /* What stood in its place is split into the nodes before it and those after it. */
    struct capos_tree_node *rest = *link;
    struct capos_tree_node **before = &node->left;
    struct capos_tree_node **after = &node->right;
    attach(link, node);
    while (rest) {
        if (rest->key <= node->key) {
            attach(before, rest);
            before = &rest->right;
            rest = *before;
        } else {
            attach(after, rest);
            after = &rest->left;
            rest = *after;
        }
    }
    *before = *after = NULL;
}

__attribute__((noinline)) void capos_tree_remove_parent(struct capos_tree_node *node)
{
    struct capos_tree_node **link = node->link;
    struct capos_tree_node *before = node->left;
    struct capos_tree_node *after = node->right;
    while (before && after) {
        if (weight(before) > weight(after)) {
            attach(link, before);
            link = &before->right;
            before = *link;
        } else {
            attach(link, after);
            link = &after->left;
            after = *link;
        }
    }
    attach(link, before ? before : after);
}
