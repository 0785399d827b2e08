/* Physical memory. A leaf token guards its metadata, so these may be called under other tokens. */
#ifndef CAPOS_MEMORY_PAGES_H
#define CAPOS_MEMORY_PAGES_H

#include "machine/firmware.h"

#include <capos/caps.h>

#include <stdbool.h>
#include <stddef.h>

#define PAGE ((uint64_t)CAP_PAGE_SIZE)

static inline void *direct(uint64_t physical)
{
    return (void *)(DIRECT_BASE + physical);
}

static inline uint64_t physical_of(const void *pointer)
{
    return (uint64_t)pointer - DIRECT_BASE;
}

static inline uint64_t pages_for(uint64_t bytes)
{
    return bytes / PAGE + (bytes % PAGE != 0);
}

/* Takes charge of the RAM around the boot image. Returns false if there is too little. */
bool pages_init(const struct machine *machine);

uint64_t pages_free_count(void);
uint64_t pages_total_count(void);

/* Neighbouring pages with room for `size` bytes, zeroed; or null. */
void *pages_allocate(size_t size);
void pages_free(void *start, size_t size);

/* Pages that one operation owns for the time being. It takes all that it may need before it
 * changes anything, so it never has to undo half its work. All zero is empty.
 *
 * The links are not in the pages, which a stale TLB entry may still let a process write. */
struct stock {
    uint32_t first;
    uint64_t count;
};

/* Adds zeroed pages until it has `count`. Returns false, and empties it, if there are too few. */
bool stock_fill(struct stock *stock, uint64_t count);

/* The same for a caller that holds nothing. It lets other threads run meanwhile. */
bool stock_fill_gently(struct stock *stock, uint64_t count);

/* These two deal in physical addresses. */
uint64_t stock_take(struct stock *stock);
void stock_put(struct stock *stock, uint64_t page);

/* Frees what is left. */
void stock_release(struct stock *stock);

#endif
