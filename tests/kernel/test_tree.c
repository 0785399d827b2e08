/* The ordered collection behind the park table and the mappings. */
#include "core/tree.h"
#include "harness.h"

#include <criterion/criterion.h>

TestSuite(tree, .init = harness_start);

enum {
    NODES = 600,
    KEYS = 40
};

static struct capos_tree_node nodes[NODES];

/* NOLINTNEXTLINE(misc-no-recursion): it is as deep as the tree, which is what it measures */
static unsigned depth_of(struct capos_tree_node **link)
{
    if (!*link)
        return 0;
    cr_assert((*link)->link == link);
    unsigned left = depth_of(&(*link)->left);
    unsigned right = depth_of(&(*link)->right);
    return 1 + (left > right ? left : right);
}

Test(tree, nodes_come_out_by_key_and_then_in_their_order_of_arrival)
{
    struct capos_tree tree = {0};
    for (unsigned i = 0; i < NODES; i++) {
        nodes[i].key = 2 * (i * 7 % KEYS) + 1;
        capos_tree_add(&tree, &nodes[i]);
    }
    for (unsigned i = 0; i < NODES; i += 3)
        capos_tree_remove(&nodes[i]);
    cr_assert(depth_of(&tree.root) < 30);

    for (uint64_t key = 2 * KEYS; key-- > 0;) {
        for (unsigned i = 0; i < NODES; i++) {
            if (i % 3 == 0 || nodes[i].key != key)
                continue;
            cr_assert(capos_tree_from(&tree, key - 1) == &nodes[i]);
            capos_tree_remove(&nodes[i]);
        }
        cr_assert(!capos_tree_from(&tree, key));
    }
    cr_assert(!tree.root);
}
