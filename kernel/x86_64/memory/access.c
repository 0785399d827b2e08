/* The kernel never touches a user address. It walks the process's tables, under the token that
 * keeps them still, and goes through the direct map. So it cannot fault, SMAP is never suspended,
 * and no device sees an access that its driver did not make. */
#include "paging.h"

#include "core/memory.h"
#include "machine/bytes.h"
#include "task/process.h"

#define READABLE (PTE_PRESENT | PTE_RAM)
#define WRITABLE (READABLE | PTE_WRITABLE)

static inline void *translate(const struct space *space, uint64_t address, uint64_t needed)
{
    uint64_t entry = paging_lookup(space->root, address);
    return (entry & needed) == needed ? direct((entry & PTE_ADDRESS) + address % PAGE) : NULL;
}

static struct space *space_of(struct capos_thread *self)
{
    return &thread_of(self)->process->space;
}

bool capos_port_load_word(struct capos_thread *self, uint64_t address, uint32_t *value)
{
    const uint32_t *word = translate(space_of(self), address, READABLE);
    if (word)
        *value = __atomic_load_n(word, __ATOMIC_SEQ_CST);
    return word;
}

bool capos_port_copy_in(struct capos_thread *self, void *to, uint64_t from, size_t size)
{
    for (size_t done = 0, step; done < size; done += step) {
        const void *bytes = translate(space_of(self), from + done, READABLE);
        if (!bytes)
            return false;
        step = smaller(size - done, PAGE - (from + done) % PAGE);
        memcpy((char *)to + done, bytes, step);
    }
    return true;
}

bool capos_port_copy_out(struct capos_thread *self, uint64_t to, const void *from, size_t size)
{
    for (size_t done = 0, step; done < size; done += step) {
        void *bytes = translate(space_of(self), to + done, WRITABLE);
        if (!bytes)
            return false;
        step = smaller(size - done, PAGE - (to + done) % PAGE);
        memcpy(bytes, (const char *)from + done, step);
    }
    return true;
}

struct capos_memory *capos_port_backing(struct capos_thread *self, uint64_t address,
                                        uint64_t *offset)
{
    const struct region *region = regions_overlap(&space_of(self)->regions, address, address + 1);
    if (!region || region->type != CAP_TYPE_MEMORY_OBJECT)
        return NULL;
    *offset = region->offset + (address - region->start);
    return capos_memory_of(region->object);
}

bool space_clear_word(struct space *space, uint64_t address)
{
    space_enter(space);
    uint32_t *word = translate(space, address, WRITABLE);
    if (word)
        __atomic_store_n(word, 0, __ATOMIC_SEQ_CST);
    space_leave(space);
    return word;
}
