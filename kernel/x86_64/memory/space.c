#include "space.h"

#include "page_set.h"
#include "paging.h"
#include "tlb.h"

#include "core/memory.h"
#include "machine/bytes.h"
#include "task/scheduler.h"

#define PTE_ACCESS (PTE_PRESENT | PTE_WRITABLE | PTE_NO_EXECUTE)
#define PTE_PRIVATE (PTE_USER | PTE_RAM | PTE_OWNED)

void space_enter(struct space *space)
{
    capos_token_acquire(&this_cpu()->core, space->owner->space_token);
}

void space_leave(struct space *space)
{
    capos_token_release(&this_cpu()->core, space->owner->space_token);
}

int space_init(struct space *space, struct capos_process *owner)
{
    space->owner = owner;
    space->root = paging_create_root();
    return space->root ? 0 : CAP_ERR_NO_MEMORY;
}

void space_destroy(struct space *space)
{
    if (!space->root)
        return;
    tlb_shoot_down(space);
    struct stock freed = {0};
    paging_clear(space->root, 0, CAP_USER_END, &freed);
    stock_put(&freed, physical_of(space->root));
    stock_release(&freed);
    for (struct region *region = space->regions.first; region; region = region->next)
        capos_object_put(region->object);
}

static uint64_t access_bits(uint64_t protection)
{
    return (protection & CAP_PROT_READ ? PTE_PRESENT : 0) |
           (protection & CAP_PROT_WRITE ? PTE_WRITABLE : 0) |
           (protection & CAP_PROT_EXECUTE ? 0 : PTE_NO_EXECUTE);
}

static bool is_protection(uint64_t protection)
{
    return protection == 0 || protection == CAP_PROT_READ ||
           protection == (CAP_PROT_READ | CAP_PROT_WRITE) ||
           protection == (CAP_PROT_READ | CAP_PROT_EXECUTE);
}

static int check_range(uint64_t start, uint64_t size)
{
    if (size == 0 || (start | size) % PAGE)
        return CAP_ERR_INVALID;
    if (start < SPACE_START || start > SPACE_END || size > SPACE_END - start)
        return CAP_ERR_BAD_ADDRESS;
    return 0;
}

int space_share(struct space *space, uint64_t address, const void *pages, size_t size,
                unsigned protection)
{
    struct stock stock = {0};
    if (!stock_fill(&stock, paging_tables_for(address, address + size)))
        return CAP_ERR_NO_MEMORY;
    space_enter(space);
    for (uint64_t offset = 0; offset < size; offset += PAGE) {
        *paging_reach(space->root, address + offset, &stock) =
            (physical_of(pages) + offset) | PTE_USER | PTE_RAM | access_bits(protection);
    }
    space_leave(space);
    stock_release(&stock);
    return 0;
}

/* Mapping */

static const struct cap_device_range *device_range(struct capos_object *object)
{
    return &CAPOS_CONTAINER(object, struct device_memory, object)->range;
}

/* An object is never executable, since another mapping of it might be writable. */
static int attach_object(struct region *region, const struct capos_cap *cap, uint64_t size)
{
    if (cap->type != CAP_TYPE_MEMORY_OBJECT && cap->type != CAP_TYPE_DEVICE_UNTYPED)
        return CAP_ERR_WRONG_TYPE;
    uint64_t limit = cap->type == CAP_TYPE_MEMORY_OBJECT ? capos_memory_of(cap->object)->size
                                                         : device_range(cap->object)->size;
    if (region->offset % PAGE || region->offset > limit || size > limit - region->offset)
        return CAP_ERR_INVALID;
    region->object = cap->object;
    region->type = cap->type;
    region->allowed = CAP_PROT_READ | (cap->rights & CAP_RIGHT_WRITE ? CAP_PROT_WRITE : 0);
    return region->protection & ~region->allowed ? CAP_ERR_RIGHTS : 0;
}

static uint64_t backing_page(const struct region *region, uint64_t address, struct stock *stock)
{
    uint64_t offset = region->offset + (address - region->start);
    if (region->type == CAP_TYPE_DEVICE_UNTYPED)
        return (device_range(region->object)->address + offset) | PTE_USER | PTE_UNCACHED;
    if (region->type == CAP_TYPE_MEMORY_OBJECT) {
        const struct page_set *set = capos_memory_of(region->object)->pages;
        return physical_of(page_set_at(set, offset)) | PTE_USER | PTE_RAM;
    }
    return stock_take(stock) | PTE_PRIVATE;
}

/* Private memory has no pages until it is first made readable. */
static bool is_reservation(const struct region *region)
{
    return !region->object && !region->protection;
}

/* Gives each page of the region an entry with its protection. */
static void populate(struct space *space, const struct region *region, struct stock *stock)
{
    capos_token_assert_held(&this_cpu()->core, space->owner->space_token);
    uint64_t access = access_bits(region->protection);
    for (uint64_t address = region->start; address < region->end; address += PAGE) {
        uint64_t *entry = paging_reach(space->root, address, stock);
        *entry = (*entry ? *entry & ~PTE_ACCESS : backing_page(region, address, stock)) | access;
    }
}

static int64_t place(struct space *space, struct region *region, uint64_t size, struct stock *stock)
{
    struct regions *regions = &space->regions;
    if (!region->start)
        region->start = regions_find_room(regions, CAP_PROGRAM_END, SPACE_END, size);
    region->end = region->start + size;
    if (region->start && regions_overlap(regions, region->start, region->end))
        return CAP_ERR_BUSY;
    if (!region->start || regions->count == regions->limit)
        return CAP_ERR_NO_MEMORY;
    if (!is_reservation(region))
        populate(space, region, stock);
    regions_insert(regions, region);
    regions_merge(regions, region->start, region->end);
    return (int64_t)region->start;
}

int64_t space_map(struct space *space, const struct cap_vm_map *request,
                  const struct capos_cap *cap)
{
    uint64_t size = request->size;
    int error = check_range(request->address ? request->address : SPACE_START, size);
    if (error == CAP_ERR_BAD_ADDRESS && !request->address)
        error = CAP_ERR_NO_MEMORY;
    if (!is_protection(request->protection) || (!cap && request->offset))
        error = CAP_ERR_INVALID;
    struct region region = {
        .start = request->address,
        .offset = request->offset,
        .protection = (uint8_t)request->protection,
        .allowed = CAP_PROT_READ | CAP_PROT_WRITE | CAP_PROT_EXECUTE,
    };
    if (!error && cap)
        error = attach_object(&region, cap, size);
    if (error)
        return error;

    /* The address is not known yet. A range that starts a page before a boundary of every level
     * needs the most tables. */
    struct stock stock = {0};
    uint64_t worst = CAP_PROGRAM_END - PAGE;
    uint64_t needed = paging_tables_for(worst, worst + size) + (cap ? 0 : size / PAGE);
    if (!is_reservation(&region) && !stock_fill_gently(&stock, needed))
        return CAP_ERR_NO_MEMORY;

    space_enter(space);
    int64_t result = place(space, &region, size, &stock);
    space_leave(space);
    stock_release(&stock);
    return result;
}

/* Unmapping */

/* The pages are not reused before every TLB has let go of them, nor the addresses before their
 * waiters have been ended. */
static void withdraw(struct space *space, uint64_t start, uint64_t end)
{
    struct stock freed = {0};
    paging_clear(space->root, start, end, &freed);
    tlb_shoot_down(space);
    capos_park_drain(&this_cpu()->core, space->owner, start, end);
    stock_release(&freed);
}

/* Unmaps what the first region has of the range, and moves *next past it. */
static int unmap_next(struct space *space, uint64_t *next, uint64_t limit)
{
    space_enter(space);
    struct region *region = regions_overlap(&space->regions, *next, limit);
    if (!region) {
        space_leave(space);
        *next = limit;
        return 0;
    }
    struct capos_object *object = region->object;
    uint64_t start = larger(*next, region->start);
    uint64_t end = smaller(limit, region->end);
    bool cut = regions_cut(&space->regions, region, start, end);
    if (cut)
        withdraw(space, start, end);
    space_leave(space);

    if (!cut)
        return CAP_ERR_NO_MEMORY;
    capos_object_put(object);
    *next = end;
    return 0;
}

/* One region at a time, since an object cannot be put under the token. Only a range inside a
 * single region can fail. */
int space_unmap(struct space *space, uint64_t start, uint64_t size)
{
    int error = check_range(start, size);
    for (uint64_t next = start; !error && next < start + size;) {
        error = unmap_next(space, &next, start + size);
        scheduler_breathe();
    }
    return error;
}

/* Protecting */

/* Returns the most pages that the change can take, or an error. */
static int64_t survey(struct space *space, uint64_t start, uint64_t end, uint64_t protection)
{
    for (uint64_t address = start; address < end;) {
        const struct region *region = regions_overlap(&space->regions, address, address + 1);
        if (!region)
            return CAP_ERR_BAD_ADDRESS;
        if (protection & ~(uint64_t)region->allowed)
            return CAP_ERR_RIGHTS;
        address = region->end;
    }
    if (!protection)
        return 0;
    uint64_t missing = (end - start) / PAGE;
    for (uint64_t address = start; paging_next(space->root, &address, end);)
        missing--;
    return missing ? (int64_t)(missing + paging_tables_for(start, end)) : 0;
}

static void reprotect(struct space *space, uint64_t start, uint64_t end, uint64_t protection,
                      struct stock *stock)
{
    bool was_readable = false;
    struct region *region;
    for (uint64_t at = start; (region = regions_overlap(&space->regions, at, end));
         at = region->end) {
        was_readable |= region->protection != 0;
        region->protection = (uint8_t)protection;
        if (protection)
            populate(space, region, stock);
    }
    regions_merge(&space->regions, start, end);

    uint64_t *entry;
    for (uint64_t at = start; !protection && (entry = paging_next(space->root, &at, end));)
        *entry &= ~PTE_PRESENT;
    if (was_readable)
        tlb_shoot_down(space);
    if (was_readable && !protection)
        capos_park_drain(&this_cpu()->core, space->owner, start, end);
}

int space_protect(struct space *space, uint64_t start, uint64_t size, uint64_t protection)
{
    int error = is_protection(protection) ? check_range(start, size) : CAP_ERR_INVALID;
    if (error)
        return error;
    uint64_t end = start + size;
    struct stock stock = {0};

    space_enter(space);
    int64_t needed = survey(space, start, end, protection);
    if (needed > 0) {
        /* Zeroing takes too long to do under the token, and a sibling may use the gap. */
        space_leave(space);
        if (!stock_fill_gently(&stock, (uint64_t)needed))
            return CAP_ERR_NO_MEMORY;
        space_enter(space);
        needed = survey(space, start, end, protection);
    }
    if (needed < 0)
        error = (int)needed;
    else if (stock_fill(&stock, (uint64_t)needed) && regions_isolate(&space->regions, start, end))
        reprotect(space, start, end, protection, &stock);
    else
        error = CAP_ERR_NO_MEMORY;
    space_leave(space);
    stock_release(&stock);
    return error;
}

const char *space_describe(struct space *space, uint64_t address)
{
    if (address >= CAP_USER_END)
        return "kernel memory";
    space_enter(space);
    uint64_t entry = paging_lookup(space->root, address);
    bool reserved = regions_overlap(&space->regions, address, address + 1);
    space_leave(space);

    if (!(entry & PTE_PRESENT))
        return reserved ? "guard page" : "not mapped";
    if (entry & PTE_WRITABLE)
        return "not executable";
    return entry & PTE_NO_EXECUTE ? "read-only data" : "read-only code";
}
