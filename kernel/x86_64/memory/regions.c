#include "regions.h"

#include "pages.h"

#include "machine/bytes.h"

/* The first that ends after `address`, or the end of the table. */
static struct region *search(struct regions *regions, uint64_t address)
{
    size_t low = 0;
    size_t high = regions->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (regions->all[middle].end > address)
            high = middle;
        else
            low = middle + 1;
    }
    return &regions->all[low];
}

static struct region *end_of(struct regions *regions)
{
    return regions->all + regions->count;
}

/* Moves the regions from `from` on, so that they start at `to`. */
static void shift(struct regions *regions, struct region *to, struct region *from)
{
    size_t moved = (size_t)(end_of(regions) - from);
    memmove(to, from, moved * sizeof *from);
    regions->count = (size_t)(to - regions->all) + moved;
}

struct region *regions_overlap(struct regions *regions, uint64_t address, uint64_t end)
{
    struct region *region = search(regions, address);
    return address < end && region < end_of(regions) && region->start < end ? region : NULL;
}

uint64_t regions_find_room(struct regions *regions, uint64_t low, uint64_t high, uint64_t size)
{
    uint64_t start = low + PAGE;
    for (struct region *next = search(regions, low);
         next < end_of(regions) && next->start <= start + size; next++)
        start = next->end + PAGE;
    return start + size < high ? start : 0;
}

void regions_insert(struct regions *regions, const struct region *region)
{
    struct region *place = search(regions, region->start);
    shift(regions, place + 1, place);
    *place = *region;
    capos_object_get(region->object);
}

static void drop_front(struct region *region, uint64_t start)
{
    region->offset += start - region->start;
    region->start = start;
}

static void split(struct regions *regions, struct region *region, uint64_t address)
{
    shift(regions, region + 1, region);
    region->end = address;
    drop_front(region + 1, address);
    capos_object_get(region->object);
}

bool regions_cut(struct regions *regions, struct region *region, uint64_t start, uint64_t end)
{
    if (start == region->start && end == region->end) {
        shift(regions, region, region + 1);
        return true;
    }
    if (start > region->start && end < region->end) {
        if (regions->count == MOST_REGIONS)
            return false;
        split(regions, region, end);
    }
    if (start == region->start)
        drop_front(region, end);
    else
        region->end = start;
    capos_object_get(region->object);
    return true;
}

static struct region *straddling(struct regions *regions, uint64_t address)
{
    struct region *region = search(regions, address);
    return region < end_of(regions) && region->start < address ? region : NULL;
}

bool regions_isolate(struct regions *regions, uint64_t start, uint64_t end)
{
    struct region *first = straddling(regions, start);
    struct region *last = straddling(regions, end);
    if (regions->count + (first != NULL) + (last != NULL) > MOST_REGIONS)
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
    struct region *next = kept + 1;
    for (; next < end_of(regions) && next->start <= end; next++) {
        if (!kept->object && !next->object && kept->end == next->start &&
            kept->protection == next->protection)
            kept->end = next->end;
        else
            *++kept = *next;
    }
    if (kept + 1 < next)
        shift(regions, kept + 1, next);
}
