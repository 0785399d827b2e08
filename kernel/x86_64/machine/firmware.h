/* What the boot loader and ACPI say about the machine. */
#ifndef CAPOS_MACHINE_FIRMWARE_H
#define CAPOS_MACHINE_FIRMWARE_H

#include "layout.h"

#include <stdbool.h>
#include <stdint.h>

enum {
    MOST_RAM_RANGES = 128
};

/* Physical addresses. */
struct range {
    uint64_t start;
    uint64_t end;
};

struct machine {
    struct range ram[MOST_RAM_RANGES]; /* whole pages from HEAP_START up, in any order */
    unsigned ram_count;
    struct range image; /* the boot image; empty if there is none */
    uint64_t rsdp;      /* ACPI's root pointer, or 0 */

    uint8_t other_cpus[MAX_CPUS - 1]; /* their APIC ids */
    unsigned other_count;
};

/* These two read physical memory below 4 GiB, so they need the boot page tables. */

/* `info` is what a PVH or Multiboot2 loader passed, and `magic` tells which. */
void loader_read(struct machine *machine, uint32_t magic, uint32_t info);

/* Lists the CPUs but the caller, if the tables can be read. Returns whether they could. */
bool acpi_read(struct machine *machine, uint32_t own_apic_id);

#endif
