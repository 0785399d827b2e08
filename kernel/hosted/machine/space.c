/* Address spaces: a list of regions, each of which shows some of the host's memory. */
#include "parts.h"

#include "core/memory.h"

#include <stdlib.h>

/* Regions do not overlap. */
struct capos_region {
    struct capos_region *next;
    uint64_t start;
    uint64_t end;
    char *host; /* null if it is unreadable */
    bool writable;
    bool vacant;                 /* it only hides the host's own addresses */
    struct capos_memory *memory; /* it holds a reference */
};

static struct capos_region *find(struct capos_process *process, uint64_t address)
{
    struct capos_region *region = capos_hosted_process_of(process)->regions;
    while (region && (address < region->start || address >= region->end))
        region = region->next;
    return region;
}

/* Returns the host's address of a word or a byte, or null. */
static char *translate(struct capos_thread *self, uint64_t address, bool to_write)
{
    capos_token_assert_held(self->cpu, self->process->space_token);
    const struct capos_region *region = find(self->process, address);
    if (!region && capos_hosted_process_of(self->process)->host_addresses)
        return (char *)(uintptr_t)address;
    if (!region || !region->host || (to_write && !region->writable))
        return NULL;
    return region->host + (address - region->start);
}

bool capos_port_load_word(struct capos_thread *self, uint64_t address, uint32_t *value)
{
    const void *word = translate(self, address, false);
    if (word)
        *value = __atomic_load_n((const uint32_t *)word, __ATOMIC_RELAXED);
    return word != NULL;
}

bool capos_port_copy_in(struct capos_thread *self, void *to, uint64_t from, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        const char *byte = translate(self, from + i, false);
        if (!byte)
            return false;
        ((char *)to)[i] = *byte;
    }
    return true;
}

bool capos_port_copy_out(struct capos_thread *self, uint64_t to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        char *byte = translate(self, to + i, true);
        if (!byte)
            return false;
        *byte = ((const char *)from)[i];
    }
    return true;
}

struct capos_memory *capos_port_backing(struct capos_thread *self, uint64_t address,
                                        uint64_t *offset)
{
    const char *host = translate(self, address, false);
    const struct capos_region *region = find(self->process, address);
    if (!host || !region || !region->memory)
        return NULL;
    *offset = (uint64_t)(host - (const char *)region->memory->pages);
    return region->memory;
}

static struct capos_region *duplicate(const struct capos_region *region)
{
    struct capos_region *copy = malloc(sizeof *copy);
    if (!copy)
        capos_port_panic("the host has no memory for a mapping");
    *copy = *region;
    if (copy->memory)
        capos_object_get(&copy->memory->object);
    return copy;
}

static void split_at(struct capos_process *process, uint64_t address)
{
    struct capos_region *lower = find(process, address);
    if (!lower || lower->start == address)
        return;
    struct capos_region *upper = duplicate(lower);
    upper->start = address;
    upper->host = lower->host ? lower->host + (address - lower->start) : NULL;
    lower->end = address;
    lower->next = upper;
}

/* Returns the regions that covered the range. */
static struct capos_region *carve(struct capos_process *process, uint64_t start, uint64_t end)
{
    struct capos_region *carved = NULL;
    split_at(process, start);
    split_at(process, end);
    for (struct capos_region **link = &capos_hosted_process_of(process)->regions; *link;) {
        struct capos_region *region = *link;
        if (region->start < start || region->end > end) {
            link = &region->next;
            continue;
        }
        *link = region->next;
        region->next = carved;
        carved = region;
    }
    return carved;
}

/* With no token held, since it may destroy a memory object. */
static void discard(struct capos_region *regions)
{
    while (regions) {
        struct capos_region *region = regions;
        regions = region->next;
        if (region->memory)
            capos_object_put(&region->memory->object);
        free(region);
    }
}

static bool is_in_use(struct capos_process *process, uint64_t start, uint64_t end)
{
    const struct capos_region *region = capos_hosted_process_of(process)->regions;
    while (region && (region->vacant || region->end <= start || region->start >= end))
        region = region->next;
    return region != NULL;
}

/* An unreadable region replaces whatever is there. A readable one needs a free range. */
static int install(struct capos_process *process, struct capos_region region, uint64_t size)
{
    if (size == 0 || (region.start | size | (uintptr_t)region.host) % sizeof(uint32_t) != 0)
        return CAP_ERR_INVALID;
    if (region.start >= CAP_USER_END || size > CAP_USER_END - region.start)
        return CAP_ERR_BAD_ADDRESS;
    region.end = region.start + size;

    struct capos_hosted_process *hosted = capos_hosted_process_of(process);
    struct capos_region *replaced = NULL;
    struct capos_cpu cpu = {0};
    capos_token_acquire(&cpu, process->space_token);
    bool busy = region.host && is_in_use(process, region.start, region.end);
    if (!busy) {
        replaced = carve(process, region.start, region.end);
        region.next = hosted->regions;
        if (!region.vacant || hosted->host_addresses)
            hosted->regions = duplicate(&region);
        if (!region.host)
            capos_park_drain(&cpu, process, region.start, region.end);
    }
    capos_token_release(&cpu, process->space_token);
    discard(replaced);
    return busy ? CAP_ERR_BUSY : 0;
}

int capos_hosted_map(struct capos_process *process, uint64_t address, uint64_t size, void *host,
                     bool writable)
{
    const struct capos_region region = {.start = address, .host = host, .writable = writable};
    return host ? install(process, region, size) : CAP_ERR_INVALID;
}

int capos_hosted_map_object(struct capos_process *process, uint64_t address, uint64_t size,
                            uint64_t object, uint64_t offset, void **host)
{
    struct capos_cpu cpu = {0};
    struct capos_cap cap;
    int error = capos_cap_resolve(&cpu, &process->caps, object, CAP_TYPE_MEMORY_OBJECT, 0, &cap);
    if (error)
        return error;
    struct capos_region region = {.writable = (cap.rights & CAP_RIGHT_WRITE) != 0,
                                  .memory = capos_memory_of(cap.object)};
    error = CAP_ERR_INVALID;
    if (offset <= region.memory->size && size <= region.memory->size - offset) {
        region.host = (char *)region.memory->pages + offset;
        region.start = address ? address : (uintptr_t)region.host;
        error = install(process, region, size);
    }
    if (!error && host)
        *host = region.host;
    capos_object_put(cap.object);
    return error;
}

int capos_hosted_unmap(struct capos_process *process, uint64_t address, uint64_t size)
{
    return install(process, (struct capos_region){.start = address, .vacant = true}, size);
}

int capos_hosted_revoke(struct capos_process *process, uint64_t address, uint64_t size)
{
    return install(process, (struct capos_region){.start = address}, size);
}

void capos_hosted_unmap_all(struct capos_process *process)
{
    discard(carve(process, 0, CAP_USER_END));
}
