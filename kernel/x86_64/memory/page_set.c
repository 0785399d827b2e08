#include "page_set.h"

#include "core/memory.h"
#include "machine/bytes.h"

static size_t header_size(uint64_t size)
{
    return sizeof(struct page_set) + pages_for(size) * sizeof(uint32_t);
}

static void destroy(struct capos_object *object)
{
    struct page_set *set = CAPOS_CONTAINER(object, struct page_set, object);
    struct stock stock = {0};
    for (uint64_t i = 0; i < pages_for(set->size); i++)
        stock_put(&stock, set->frames[i] * PAGE);
    stock_release(&stock);
    pages_free(set, header_size(set->size));
}

struct page_set *page_set_create(uint64_t size)
{
    static const struct capos_object_kind kind = {.destroy = destroy};

    struct stock stock = {0};
    if (!stock_fill_gently(&stock, pages_for(size)))
        return NULL;
    struct page_set *set = pages_allocate(header_size(size));
    if (!set) {
        stock_release(&stock);
        return NULL;
    }
    capos_object_init(&set->object, &kind);
    set->size = size;
    for (uint64_t i = 0; stock.count; i++)
        set->frames[i] = (uint32_t)(stock_take(&stock) / PAGE);
    return set;
}

void page_set_read(const struct page_set *set, uint64_t offset, void *to, size_t size)
{
    for (size_t done = 0, step; done < size; done += step) {
        step = smaller(size - done, PAGE - (offset + done) % PAGE);
        memcpy((char *)to + done, page_set_at(set, offset + done), step);
    }
}

bool capos_port_pages_create(struct capos_memory *memory)
{
    memory->pages = page_set_create(memory->size);
    return memory->pages;
}

void capos_port_pages_destroy(struct capos_memory *memory)
{
    struct page_set *set = memory->pages;
    capos_object_put(&set->object);
}
