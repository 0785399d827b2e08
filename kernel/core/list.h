/* A first-in, first-out list whose nodes are inside its members. All zero is empty. */
#ifndef CAPOS_CORE_LIST_H
#define CAPOS_CORE_LIST_H

#include <stddef.h>

#define CAPOS_CONTAINER(pointer, type, member) \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

struct capos_node {
    struct capos_node *next; /* null in the last */
    struct capos_node *previous;
};

struct capos_list {
    struct capos_node *first;
    struct capos_node *last;
};

static inline void capos_list_append(struct capos_list *list, struct capos_node *node)
{
    node->next = NULL;
    node->previous = list->last;
    *(list->last ? &list->last->next : &list->first) = node;
    list->last = node;
}

static inline void capos_list_remove(struct capos_list *list, struct capos_node *node)
{
    *(node->previous ? &node->previous->next : &list->first) = node->next;
    *(node->next ? &node->next->previous : &list->last) = node->previous;
}

#endif
