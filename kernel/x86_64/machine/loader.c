/* The two ways to be loaded: by PVH from QEMU's -kernel, and by Multiboot2 from GRUB. */
#include "bytes.h"
#include "firmware.h"
#include "report.h"

#include "memory/pages.h"

enum {
    RAM = 1, /* the type of a range, in both */
    PVH_MAGIC = 0x336ec578,
    MULTIBOOT_MAGIC = 0x36d76289,

    TAG_END = 0,
    TAG_MODULE = 3,
    TAG_MEMORY_MAP = 6,
    TAG_OLD_RSDP = 14,
    TAG_NEW_RSDP = 15,
    TAG_ALIGNMENT = 8
};

/* The page allocator numbers its pages in 32 bits. */
#define RAM_LIMIT (PAGE << 32)

struct map_entry {
    uint64_t address;
    uint64_t size;
    uint32_t type;
};

struct pvh_start {
    uint32_t magic;
    uint32_t version;
    uint32_t flags;
    uint32_t module_count;
    uint64_t modules;
    uint64_t command_line;
    uint64_t rsdp;
    uint64_t map;
    uint32_t map_count;
};

struct pvh_module {
    uint64_t address;
    uint64_t size;
};

struct tag {
    uint32_t type;
    uint32_t size;
    uint32_t words[2]; /* a module's start and end, or a map entry's size and version */
};

/* A loader may give neighbours apart, as UEFI's map has them. */
static void add_ram(struct machine *machine, const struct map_entry *entry)
{
    uint64_t start = smaller(entry->address, RAM_LIMIT);
    uint64_t end = start + smaller(entry->size, RAM_LIMIT - start);
    struct range range = {larger(pages_for(start) * PAGE, HEAP_START), end / PAGE * PAGE};
    if (entry->type != RAM || range.start >= range.end)
        return;
    if (machine->ram_count > 0 && machine->ram[machine->ram_count - 1].end == range.start)
        machine->ram[machine->ram_count - 1].end = range.end;
    else if (machine->ram_count < MOST_RAM_RANGES)
        machine->ram[machine->ram_count++] = range;
}

static void read_pvh(struct machine *machine, const struct pvh_start *start)
{
    if (start->magic != PVH_MAGIC || start->version < 1)
        panic("the loader gave no PVH or Multiboot2 memory map");
    for (uint32_t i = 0; i < start->map_count; i++)
        add_ram(machine, (const struct map_entry *)direct(start->map) + i);
    if (start->module_count) {
        const struct pvh_module *module = direct(start->modules);
        machine->image = (struct range){module->address, module->address + module->size};
    }
    machine->rsdp = start->rsdp;
}

static bool is_sound(const struct tag *tag, uint64_t room)
{
    bool has_words = tag->type == TAG_MODULE || tag->type == TAG_MEMORY_MAP;
    if (tag->size < (has_words ? sizeof *tag : offsetof(struct tag, words)) || tag->size > room)
        return false;
    return tag->type != TAG_MEMORY_MAP || tag->words[0] >= sizeof(struct map_entry);
}

static void read_multiboot(struct machine *machine, uint64_t info)
{
    uint64_t end = info + *(const uint32_t *)direct(info);
    for (uint64_t at = info + TAG_ALIGNMENT;;) {
        const struct tag *tag = direct(at);
        if (at >= end || !is_sound(tag, end - at))
            report_end("unfit the loader's Multiboot2 information is malformed");
        if (tag->type == TAG_END)
            return;
        if (tag->type == TAG_MODULE)
            machine->image = (struct range){tag->words[0], tag->words[1]};
        if (tag->type == TAG_NEW_RSDP || (tag->type == TAG_OLD_RSDP && !machine->rsdp))
            machine->rsdp = at + offsetof(struct tag, words);
        for (uint64_t offset = sizeof *tag;
             tag->type == TAG_MEMORY_MAP && offset + sizeof(struct map_entry) <= tag->size;
             offset += tag->words[0])
            add_ram(machine, direct(at + offset));
        at += ((uint64_t)tag->size + TAG_ALIGNMENT - 1) / TAG_ALIGNMENT * TAG_ALIGNMENT;
    }
}

void loader_read(struct machine *machine, uint32_t magic, uint32_t info)
{
    if (magic == MULTIBOOT_MAGIC)
        read_multiboot(machine, info);
    else
        read_pvh(machine, direct(info));
}
