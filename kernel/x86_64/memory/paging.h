/* Four-level page tables. The caller supplies the lock and empties the TLBs. */
#ifndef CAPOS_MEMORY_PAGING_H
#define CAPOS_MEMORY_PAGING_H

#include "pages.h"

/* An entry that is not zero has a page, even while it is not present. */
#define PTE_PRESENT UINT64_C(0x001)
#define PTE_WRITABLE UINT64_C(0x002)
#define PTE_USER UINT64_C(0x004)
#define PTE_UNCACHED UINT64_C(0x018)
#define PTE_LARGE UINT64_C(0x080)
#define PTE_OWNED UINT64_C(0x200) /* the page is freed with the entry */
#define PTE_RAM UINT64_C(0x400)   /* the kernel may read and write it for the process */
#define PTE_NO_EXECUTE (UINT64_C(1) << 63)
#define PTE_ADDRESS UINT64_C(0x000ffffffffff000)
#define PTE_KERNEL_DATA (PTE_PRESENT | PTE_WRITABLE | PTE_NO_EXECUTE)

/* The upper half, which all address spaces share. No table is added to it after boot. */
extern uint64_t *kernel_root;

/* Builds it, with the RAM and the boot image mapped. */
void paging_init(const struct machine *machine);

/* A root with an empty lower half, or null. */
uint64_t *paging_create_root(void);

/* Level 0 is the last. */
static inline unsigned paging_index(uint64_t address, unsigned level)
{
    return address >> (12 + 9 * level) & 511;
}

static inline uint64_t *paging_table(uint64_t entry)
{
    return direct(entry & PTE_ADDRESS);
}

/* The entry for a small page, or 0. */
static inline uint64_t paging_lookup(const uint64_t *root, uint64_t address)
{
    uint64_t entry = root[paging_index(address, 3)];
    if (entry)
        entry = paging_table(entry)[paging_index(address, 2)];
    if (entry)
        entry = paging_table(entry)[paging_index(address, 1)];
    return entry ? paging_table(entry)[paging_index(address, 0)] : 0;
}

/* The most tables that a range can lack. */
uint64_t paging_tables_for(uint64_t start, uint64_t end);

/* The place of a small page's entry. Missing tables come from `stock`. */
uint64_t *paging_reach(uint64_t *root, uint64_t address, struct stock *stock);

/* The first entry with a page from *address on and before `end`, or null. Moves *address past it.
 */
uint64_t *paging_next(uint64_t *root, uint64_t *address, uint64_t end);

/* Clears a range of the lower half. Owned pages and emptied tables go to `freed`. */
void paging_clear(uint64_t *root, uint64_t start, uint64_t end, struct stock *freed);

/* Whether a kernel stack, or the kernel's image, has a page there. */
bool paging_is_kernel_page(uint64_t address);

#endif
