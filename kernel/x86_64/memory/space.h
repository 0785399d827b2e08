/* A process's address space. Its owner's space token guards it. These functions take the token
 * themselves, and are called with nothing held. They return 0 or an address, or an error. */
#ifndef CAPOS_MEMORY_SPACE_H
#define CAPOS_MEMORY_SPACE_H

#include "pages.h"
#include "regions.h"

#include "core/process.h"

#include <capos/boot.h>

/* A process controls the addresses in between, and the kernel picks from CAP_PROGRAM_END up. The
 * start page and the ring lie above, out of its reach. */
#define SPACE_START CAP_PROGRAM_START
#define SPACE_END CAP_STACK_END
#define START_PAGE_ADDRESS (SPACE_END + 0x10000)
#define RING_ADDRESS (SPACE_END + 0x20000)

struct space {
    uint64_t *root;
    struct capos_process *owner;
    uint32_t cpus; /* atomic: see tlb.c */
    struct regions regions;
};

/* A device untyped. */
struct device_memory {
    struct capos_object object;
    struct cap_device_range range;
};

/* `space` is all zero, but for the limit and the storage of its regions. */
int space_init(struct space *space, struct capos_process *owner);

/* For a space in which no thread runs any more, or whose space_init failed. */
void space_destroy(struct space *space);

/* Shows pages that the kernel keeps, above SPACE_END. */
int space_share(struct space *space, uint64_t address, const void *pages, size_t size,
                unsigned protection);

/* What a request's `object` names is `cap`, which is null for private memory. */
int64_t space_map(struct space *space, const struct cap_vm_map *request,
                  const struct capos_cap *cap);
int space_unmap(struct space *space, uint64_t start, uint64_t size);
int space_protect(struct space *space, uint64_t start, uint64_t size, uint64_t protection);

/* What is at an address, in a word or two. */
const char *space_describe(struct space *space, uint64_t address);

/* Stores 0 in an aligned word, if the process could. The space need not be loaded. */
bool space_clear_word(struct space *space, uint64_t address);

void space_enter(struct space *space);
void space_leave(struct space *space);

#endif
