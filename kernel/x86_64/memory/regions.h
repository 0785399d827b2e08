/* The ranges of addresses that a process has in use, in order. */
#ifndef CAPOS_MEMORY_REGIONS_H
#define CAPOS_MEMORY_REGIONS_H

#include "core/object.h"
#include "core/tree.h"

struct region {
    uint64_t start;
    uint64_t end;
    struct capos_object *object; /* it holds a reference; null for private memory */
    uint64_t offset;             /* of `start`, in the object */
    uint8_t type;                /* of the object's capability, or 0 */
    uint8_t protection;
    uint8_t allowed; /* the most that `protection` may be */

    struct capos_tree_node by_end;
    struct region *next; /* in order of address, or among the spare ones */
    struct region *previous;
};

struct regions {
    size_t count;
    size_t limit;
    struct capos_tree tree;
    struct region *first;
    struct region *spare;   /* those that have been used and freed */
    struct region *storage; /* room for `limit` */
};

/* The first region that ends after `address` and starts before `end`, or null. */
struct region *regions_overlap(struct regions *regions, uint64_t address, uint64_t end);

/* The lowest address in [low, high) for `size` bytes with a free page on each side, or 0. */
uint64_t regions_find_room(struct regions *regions, uint64_t low, uint64_t high, uint64_t size);

/* Takes a reference for it. The range must be free, and the table not full. */
void regions_insert(struct regions *regions, const struct region *region);

/* Takes [start, end) out of a region that contains it, and gives the caller a reference to the
 * object. Returns false if that would leave two regions and the table is full. */
bool regions_cut(struct regions *regions, struct region *region, uint64_t start, uint64_t end);

/* Makes `start` and `end` boundaries of regions. Returns false if the table is too full. */
bool regions_isolate(struct regions *regions, uint64_t start, uint64_t end);

/* Joins the neighbours that are private and alike, in and next to a range. */
void regions_merge(struct regions *regions, uint64_t start, uint64_t end);

#endif
