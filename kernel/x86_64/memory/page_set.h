/* Bytes in scattered pages: the contents of a memory object, or a program's file. */
#ifndef CAPOS_MEMORY_PAGE_SET_H
#define CAPOS_MEMORY_PAGE_SET_H

#include "pages.h"

#include "core/object.h"

struct page_set {
    struct capos_object object;
    uint64_t size;
    bool is_boot_program;
    uint32_t frames[];
};

/* Zeroed, or null. It lets other threads run. The last capos_object_put frees it. */
struct page_set *page_set_create(uint64_t size);

/* The byte at `offset`, and those after it up to the end of its page. */
static inline char *page_set_at(const struct page_set *set, uint64_t offset)
{
    return direct(set->frames[offset / PAGE] * PAGE + offset % PAGE);
}

/* The range must lie in the set. */
void page_set_read(const struct page_set *set, uint64_t offset, void *to, size_t size);

#endif
