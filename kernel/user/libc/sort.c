/* qsort is a heapsort: it needs no memory, and no input makes it quadratic. */
#include <stdlib.h>

struct heap {
    char *items;
    size_t count;
    size_t size;
    int (*compare)(const void *, const void *);
};

static char *item(const struct heap *heap, size_t index)
{
    return heap->items + index * heap->size;
}

static void swap(const struct heap *heap, size_t a, size_t b)
{
    for (size_t i = 0; i < heap->size; i++) {
        char kept = item(heap, a)[i];
        item(heap, a)[i] = item(heap, b)[i];
        item(heap, b)[i] = kept;
    }
}

static void sink(const struct heap *heap, size_t parent)
{
    for (size_t child; (child = 2 * parent + 1) < heap->count; parent = child) {
        if (child + 1 < heap->count && heap->compare(item(heap, child), item(heap, child + 1)) < 0)
            child++;
        if (heap->compare(item(heap, parent), item(heap, child)) >= 0)
            return;
        swap(heap, parent, child);
    }
}

void qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *))
{
    struct heap heap = {items, count, size, compare};
    for (size_t parent = count / 2; parent-- > 0;)
        sink(&heap, parent);
    while (heap.count > 1) {
        swap(&heap, 0, --heap.count);
        sink(&heap, 0);
    }
}

void *bsearch(const void *key, const void *items, size_t count, size_t size,
              int (*compare)(const void *, const void *))
{
    for (size_t low = 0; low < count;) {
        size_t middle = low + (count - low) / 2;
        char *candidate = (char *)items + middle * size;
        int order = compare(key, candidate);
        if (order == 0)
            return candidate;
        if (order < 0)
            count = middle;
        else
            low = middle + 1;
    }
    return NULL;
}
