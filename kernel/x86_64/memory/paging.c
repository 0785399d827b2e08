#include "paging.h"

#include "machine/bytes.h"
#include "machine/entry.h"
#include "machine/report.h"

enum {
    ENTRIES = 512,
    TOP_LEVEL = 3,
    KERNEL_TABLES = 16 /* enough for all but the RAM */
};

extern const char image_text[], image_rodata[], image_data[], image_end[];

uint64_t *kernel_root;

/* The bytes that one entry covers. */
static uint64_t span(unsigned level)
{
    return PAGE << (9 * level);
}

static uint64_t next_boundary(uint64_t address, unsigned level)
{
    return (address | (span(level) - 1)) + 1;
}

/* Only the last level limits access. */
static uint64_t *reach(uint64_t *table, uint64_t address, unsigned last, struct stock *stock)
{
    uint64_t access = PTE_PRESENT | PTE_WRITABLE | (address < DIRECT_BASE ? PTE_USER : 0);
    for (unsigned level = TOP_LEVEL; level > last; level--) {
        uint64_t *entry = &table[paging_index(address, level)];
        if (!*entry)
            *entry = stock_take(stock) | access;
        table = paging_table(*entry);
    }
    return &table[paging_index(address, last)];
}

uint64_t *paging_reach(uint64_t *root, uint64_t address, struct stock *stock)
{
    return reach(root, address, 0, stock);
}

uint64_t paging_tables_for(uint64_t start, uint64_t end)
{
    uint64_t count = 0;
    for (unsigned level = 1; level <= TOP_LEVEL; level++)
        count += (end - 1) / span(level) - start / span(level) + 1;
    return count;
}

/* Follows `address` down as far as there are tables. Fills path[] from the top to the level that
 * it returns. */
static unsigned descend(uint64_t *table, uint64_t address, uint64_t *path[TOP_LEVEL + 1])
{
    for (unsigned level = TOP_LEVEL;; level--) {
        path[level] = &table[paging_index(address, level)];
        if (level == 0 || !*path[level])
            return level;
        table = paging_table(*path[level]);
    }
}

uint64_t *paging_next(uint64_t *root, uint64_t *address, uint64_t end)
{
    while (*address < end) {
        uint64_t *path[TOP_LEVEL + 1];
        unsigned level = descend(root, *address, path);
        *address = next_boundary(*address, level);
        if (*path[level])
            return path[level];
    }
    return NULL;
}

static bool is_empty(const uint64_t *table)
{
    for (unsigned i = 0; i < ENTRIES; i++) {
        if (table[i])
            return false;
    }
    return true;
}

void paging_clear(uint64_t *root, uint64_t start, uint64_t end, struct stock *freed)
{
    for (uint64_t address = start; address < end;) {
        uint64_t *path[TOP_LEVEL + 1];
        unsigned level = descend(root, address, path);
        address = next_boundary(address, level);
        if (*path[level] & PTE_OWNED)
            stock_put(freed, *path[level] & PTE_ADDRESS);
        *path[level] = 0;

        /* Each table is looked at once, as the walk leaves it. */
        while (++level <= TOP_LEVEL && (address >= end || address % span(level) == 0) &&
               is_empty(paging_table(*path[level]))) {
            stock_put(freed, *path[level] & PTE_ADDRESS);
            *path[level] = 0;
        }
    }
}

uint64_t *paging_create_root(void)
{
    uint64_t *root = pages_allocate(PAGE);
    if (root)
        memcpy(root + ENTRIES / 2, kernel_root + ENTRIES / 2, PAGE / 2);
    return root;
}

bool paging_is_kernel_page(uint64_t address)
{
    return kernel_root && address >= STACKS_BASE && paging_lookup(kernel_root, address);
}

static void map_image(const char *start, const char *end, uint64_t access, struct stock *stock)
{
    for (uint64_t page = (uint64_t)start; page < (uint64_t)end; page += PAGE)
        *paging_reach(kernel_root, page, stock) = (page - KERNEL_BASE) | access;
}

static void map_direct(uint64_t start, uint64_t end, uint64_t access, struct stock *stock)
{
    for (uint64_t page = start - start % span(1); page < end; page += span(1))
        *reach(kernel_root, DIRECT_BASE + page, 1, stock) = page | PTE_LARGE | access;
}

void paging_init(const struct machine *machine)
{
    const struct range *ram = machine->ram;
    uint64_t tables = KERNEL_TABLES;
    for (unsigned i = 0; i < machine->ram_count; i++)
        tables += (ram[i].end - ram[i].start) / span(2) + 3;
    struct stock stock = {0};
    if (!stock_fill(&stock, tables))
        panic("too little memory");
    kernel_root = direct(stock_take(&stock));

    map_image(image_text, image_rodata, PTE_PRESENT, &stock);
    map_image(image_rodata, image_data, PTE_PRESENT | PTE_NO_EXECUTE, &stock);
    map_image(image_data, image_end, PTE_KERNEL_DATA, &stock);
    for (uint64_t cpu = 0; cpu < MAX_CPUS; cpu++) {
        uint64_t stacks = (uint64_t)cpu_stacks + cpu * CPU_STACKS_SIZE;
        *paging_reach(kernel_root, stacks, &stock) = 0;
        *paging_reach(kernel_root, stacks + CPU_FATAL_STACK_END, &stock) = 0;
    }

    /* The kernel lies below HEAP_START, so its code has no writable alias. */
    for (unsigned i = 0; i < machine->ram_count; i++)
        map_direct(ram[i].start, ram[i].end, PTE_KERNEL_DATA, &stock);
    for (uint64_t page = machine->image.start / PAGE * PAGE;
         page < smaller(machine->image.end, HEAP_START); page += PAGE)
        *paging_reach(kernel_root, DIRECT_BASE + page, &stock) =
            page | PTE_PRESENT | PTE_NO_EXECUTE;
    map_direct(DEVICES_START, DEVICES_END, PTE_KERNEL_DATA | PTE_UNCACHED, &stock);
    stock_release(&stock);
}
