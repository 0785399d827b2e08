/* Mapping memory, and remembering the SharedParkSpace of each mapped MemoryObject. */
#include "lock.h"

enum {
    MAX_RANGES = 256
};

struct range {
    uintptr_t start, end;
    uint32_t space; /* the pieces of one mapping share it, and the last releases it */
};

/* The lock is held from the kernel's change to the table's, so that the two agree. */
static struct {
    struct runtime_lock lock;
    size_t count;
    struct range ranges[MAX_RANGES];
} table;

static int64_t map(const struct cap_vm_map *request)
{
    return cap_invoke(authority(CAP_TYPE_VIRTUAL_MEMORY), CAP_VM_MAP, request, sizeof *request);
}

static int64_t change(uint16_t method, void *address, size_t size, uint32_t protection)
{
    struct cap_vm_range range = {(uintptr_t)address, size, protection};
    return cap_invoke(authority(CAP_TYPE_VIRTUAL_MEMORY), method, &range, sizeof range);
}

static struct range *range_at(uintptr_t address)
{
    for (size_t i = 0; i < table.count; i++) {
        if (table.ranges[i].start <= address && address < table.ranges[i].end)
            return &table.ranges[i];
    }
    return NULL;
}

static void drop(struct range *range)
{
    uint32_t space = range->space;
    *range = table.ranges[--table.count];
    for (size_t i = 0; i < table.count; i++) {
        if (table.ranges[i].space == space)
            return;
    }
    cap_release(space);
}

static bool would_split(uintptr_t start, uintptr_t end)
{
    const struct range *range = range_at(start);
    return range && range->start < start && end < range->end;
}

static void forget(uintptr_t start, uintptr_t end)
{
    for (size_t i = table.count; i-- > 0;) {
        struct range *range = &table.ranges[i];
        if (range->end <= start || end <= range->start)
            continue;
        if (range->start < start && end < range->end)
            table.ranges[table.count++] = (struct range){end, range->end, range->space};
        if (range->start < start)
            range->end = start;
        else if (end < range->end)
            range->start = end;
        else
            drop(range);
    }
}

int64_t cap_map(void *address, size_t size, uint32_t protection, uint32_t object, uint64_t offset)
{
    struct cap_vm_map request = {(uintptr_t)address, size, protection, object, offset};
    if (object == CAP_NONE)
        return map(&request);
    int64_t space = cap_invoke(object, CAP_MEMORY_PARK_SPACE, NULL, 0);
    if (space == CAP_ERR_NO_CAPS || space == CAP_ERR_NO_MEMORY)
        return space;
    if (space < 0)
        return map(&request); /* a device, or a bad capability that the kernel will name */

    runtime_lock(&table.lock);
    int64_t start = table.count < MAX_RANGES ? map(&request) : CAP_ERR_NO_MEMORY;
    if (start >= 0) {
        table.ranges[table.count++] =
            (struct range){(uintptr_t)start, (uintptr_t)start + size, (uint32_t)space};
    }
    runtime_unlock(&table.lock);
    if (start < 0)
        cap_release((uint32_t)space);
    return start;
}

int64_t cap_unmap(void *address, size_t size)
{
    uintptr_t start = (uintptr_t)address;
    runtime_lock(&table.lock);
    int64_t result = table.count == MAX_RANGES && would_split(start, start + size)
                         ? CAP_ERR_NO_MEMORY
                         : change(CAP_VM_UNMAP, address, size, 0);
    if (result >= 0)
        forget(start, start + size);
    runtime_unlock(&table.lock);
    return result;
}

int64_t cap_protect(void *address, size_t size, uint32_t protection)
{
    return change(CAP_VM_PROTECT, address, size, protection);
}

uint32_t capos_platform_shared_space(const void *address)
{
    runtime_lock(&table.lock);
    const struct range *range = range_at((uintptr_t)address);
    uint32_t space = range ? range->space : CAP_NONE;
    runtime_unlock(&table.lock);
    return space;
}
