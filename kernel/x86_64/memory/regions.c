#include "regions.h"

#include "pages.h"

#include "core/list.h"

/* The first that ends after `address`, or null. */
static struct region *search(struct regions *regions, uint64_t address)
{
    struct capos_tree_node *node = capos_tree_from(&regions->tree, address + 1);
    return node ? CAPOS_CONTAINER(node, struct region, by_end) : NULL;
}

/* The last that ends at `address` or before, or null. */
static struct region *search_back(struct regions *regions, uint64_t address)
{
    struct region *found = NULL;
    for (struct capos_tree_node *node = regions->tree.root; node;) {
        if (node->key <= address)
            found = CAPOS_CONTAINER(node, struct region, by_end);
        node = node->key <= address ? node->right : node->left;
    }
    return found;
}

static void set_end(struct region *region, uint64_t end)
{
    region->by_end.key = region->end = end;
}

static void discard(struct regions *regions, struct region *region)
{
    capos_tree_remove(&region->by_end);
    *(region->previous ? &region->previous->next : &regions->first) = region->next;
    if (region->next)
        region->next->previous = region->previous;
    region->next = regions->spare;
    regions->spare = region;
    regions->count--;
}

struct region *regions_overlap(struct regions *regions, uint64_t address, uint64_t end)
{
    struct region *region = search(regions, address);
    return address < end && region && region->start < end ? region : NULL;
}

uint64_t regions_find_room(struct regions *regions, uint64_t low, uint64_t high, uint64_t size)
{
    uint64_t start = low + PAGE;
    for (struct region *next = search(regions, low); next && next->start <= start + size;
         next = next->next)
        start = next->end + PAGE;
    return start + size < high ? start : 0;
}

void regions_insert(struct regions *regions, const struct region *region)
{
    /* With none spare, all that have ever been used are in use. */
    struct region *added = regions->spare ? regions->spare : &regions->storage[regions->count];
    regions->spare = regions->spare ? added->next : NULL;
    regions->count++;

    *added = *region;
    added->previous = search_back(regions, added->start);
    struct region **link = added->previous ? &added->previous->next : &regions->first;
    added->next = *link;
    *link = added;
    if (added->next)
        added->next->previous = added;
    added->by_end.key = added->end;
    capos_tree_add(&regions->tree, &added->by_end);
    capos_object_get(region->object);
}

static void drop_front(struct region *region, uint64_t start)
{
    region->offset += start - region->start;
    region->start = start;
}

static void split(struct regions *regions, struct region *region, uint64_t address)
{
    struct region rest = *region;
    drop_front(&rest, address);
    set_end(region, address);
    regions_insert(regions, &rest);
}

bool regions_cut(struct regions *regions, struct region *region, uint64_t start, uint64_t end)
{
    if (start == region->start && end == region->end) {
        discard(regions, region);
        return true;
    }
    if (start > region->start && end < region->end) {
        if (regions->count == regions->limit)
            return false;
        split(regions, region, end);
    }
    if (start == region->start)
        drop_front(region, end);
    else
        set_end(region, start);
    capos_object_get(region->object);
    return true;
}

static struct region *straddling(struct regions *regions, uint64_t address)
{
    struct region *region = search(regions, address);
    return region && region->start < address ? region : NULL;
}

bool regions_isolate(struct regions *regions, uint64_t start, uint64_t end)
{
    struct region *first = straddling(regions, start);
    struct region *last = straddling(regions, end);
    if (regions->count + (first != NULL) + (last != NULL) > regions->limit)
        return false;
    /* This order leaves `first` where it is. */
    if (last)
        split(regions, last, end);
    if (first)
        split(regions, first, start);
    return true;
}

void regions_merge(struct regions *regions, uint64_t start, uint64_t end)
{
    struct region *kept = search(regions, start - 1);
    for (struct region *next; kept && (next = kept->next) && next->start <= end;) {
        if (!kept->object && !next->object && kept->end == next->start &&
            kept->protection == next->protection) {
            discard(regions, next);
            set_end(kept, next->end);
        } else {
            kept = next;
        }
    }
}
