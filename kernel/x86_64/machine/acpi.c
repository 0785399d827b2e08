/* The CPUs, from ACPI's table of interrupt controllers. */
#include "bytes.h"
#include "firmware.h"

#include "memory/pages.h"

enum {
    MADT_ENTRIES = 44, /* their offset */
    LOCAL_APIC = 0,
    ENABLED = 1,
    BROADCAST_ID = 0xff,
    SHORTEST_ENTRY = 2 /* its type and its length */
};

struct __attribute__((packed)) root_pointer {
    char signature[8];
    uint8_t checksum;
    char maker[6];
    uint8_t revision;
    uint32_t narrow_table;
    /* From revision 2. */
    uint32_t length;
    uint64_t wide_table;
};

struct __attribute__((packed)) table {
    char signature[4];
    uint32_t length;
    uint8_t description[28];
};

struct __attribute__((packed)) controller {
    uint8_t type;
    uint8_t length;
    uint8_t processor;
    uint8_t apic_id;
    uint32_t flags;
};

static const struct table *table_at(uint64_t address, const char *signature)
{
    if (address == 0 || address > BOOT_MAP_END - sizeof(struct table))
        return NULL;
    const struct table *table = direct(address);
    bool right = memcmp(table->signature, signature, sizeof table->signature) == 0;
    return right && table->length <= BOOT_MAP_END - address ? table : NULL;
}

static const struct table *find_madt(const struct root_pointer *root)
{
    const struct table *wide = root->revision >= 2 ? table_at(root->wide_table, "XSDT") : NULL;
    const struct table *list = wide ? wide : table_at(root->narrow_table, "RSDT");
    size_t width = wide ? sizeof(uint64_t) : sizeof(uint32_t);
    const struct table *found = NULL;
    for (size_t at = sizeof *list; list && !found && at + width <= list->length; at += width) {
        uint64_t address = 0;
        memcpy(&address, (const char *)list + at, width);
        found = table_at(address, "APIC");
    }
    return found;
}

/* Start-up waits for as many CPUs as are listed, and would reset itself by a broadcast. */
static void add_cpu(struct machine *machine, uint8_t apic_id)
{
    for (unsigned i = 0; i < machine->other_count; i++) {
        if (machine->other_cpus[i] == apic_id)
            return;
    }
    if (apic_id != BROADCAST_ID && machine->other_count < COUNT_OF(machine->other_cpus))
        machine->other_cpus[machine->other_count++] = apic_id;
}

bool acpi_read(struct machine *machine, uint32_t own_apic_id)
{
    if (!machine->rsdp || machine->rsdp > BOOT_MAP_END - sizeof(struct root_pointer))
        return false;
    const struct table *madt = find_madt(direct(machine->rsdp));
    for (size_t at = MADT_ENTRIES; madt && at + sizeof(struct controller) <= madt->length;) {
        const struct controller *entry = (const void *)((const char *)madt + at);
        if (entry->length < SHORTEST_ENTRY)
            break;
        if (entry->type == LOCAL_APIC && entry->length >= sizeof *entry &&
            (entry->flags & ENABLED) && entry->apic_id != own_apic_id)
            add_cpu(machine, entry->apic_id);
        at += entry->length;
    }
    return madt != NULL;
}
