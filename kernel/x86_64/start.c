/* From the first C on each CPU to the first process. */
#include "machine/apic.h"
#include "machine/bytes.h"
#include "machine/clock.h"
#include "machine/entry.h"
#include "machine/pci.h"
#include "machine/report.h"
#include "memory/paging.h"
#include "memory/tlb.h"
#include "task/scheduler.h"
#include "task/spawn.h"

enum {
    PVH_MAGIC = 0x336ec578,
    PVH_RAM = 1,
    LEAST_HEAP = 8 << 20,

    /* QEMU's firmware configuration device. */
    FIRMWARE_SELECT = 0x510,
    FIRMWARE_DATA = 0x511,
    FIRMWARE_CPU_COUNT = 5,

    STARTUP_RETRY_NS = 10000000
};

struct pvh_start {
    uint32_t magic;
    uint32_t version;
    uint32_t flags;
    uint32_t module_count;
    uint64_t modules;
    uint64_t command_line;
    uint64_t rsdp;
    uint64_t ranges;
    uint32_t range_count;
};

struct pvh_module {
    uint64_t address;
    uint64_t size;
};

struct pvh_range {
    uint64_t address;
    uint64_t size;
    uint32_t type;
};

static unsigned cpus_started; /* atomic */

/* The end of the RAM that the kernel lies in. It uses no other. */
static uint64_t find_ram_end(const struct pvh_start *start)
{
    if (start->magic != PVH_MAGIC || start->version < 1)
        panic("the loader gave no PVH memory map");
    const struct pvh_range *ranges = direct(start->ranges);
    for (const struct pvh_range *range = ranges; range < ranges + start->range_count; range++) {
        if (range->type == PVH_RAM && HEAP_START - range->address < range->size)
            return smaller(range->address + range->size, DEVICES_START);
    }
    return 0;
}

static unsigned count_cpus(void)
{
    out16(FIRMWARE_SELECT, FIRMWARE_CPU_COUNT);
    unsigned count = in8(FIRMWARE_DATA);
    return (unsigned)smaller(larger(count, 1), MAX_CPUS);
}

/* A CPU that is already running ignores the repeats. */
static void start_other_cpus(unsigned count)
{
    uint64_t retry = 0;
    while (__atomic_load_n(&cpus_started, __ATOMIC_ACQUIRE) < count - 1) {
        if (capos_port_now() >= retry) {
            apic_start_others();
            retry = capos_port_now() + STARTUP_RETRY_NS;
        }
        cpu_nap();
    }
    __atomic_store_n(&cpu_count, count, __ATOMIC_RELEASE);
}

static void start_first_cpu(const struct pvh_start *start)
{
    report_start();
    cpu_protect();

    /* The loader puts the boot image at the top of RAM. */
    uint64_t ram_end = find_ram_end(start);
    struct pvh_module image = {.address = ram_end};
    if (start->module_count)
        image = *(const struct pvh_module *)direct(start->modules);
    if (image.address < HEAP_START + LEAST_HEAP || image.address + image.size > ram_end)
        report_end("refused the machine has too little memory for the boot image");

    memcpy(direct(TRAMPOLINE), trampoline, (size_t)(trampoline_end - trampoline));
    pages_init(image.address);
    paging_init(ram_end);
    tlb_switch(this_cpu(), NULL);
    threads_init();

    apic_init();
    apic_reset_others();
    ioapic_init();
    pci_init(ram_end);
    clock_init();
    start_other_cpus(count_cpus());
    spawn_first(direct(image.address), image.size);
}

__attribute__((used)) void kernel_start(unsigned number, uint32_t start_info)
{
    cpu_init(number);
    scheduler_init();
    if (number == 0) {
        start_first_cpu(direct(start_info));
    } else {
        cpu_protect();
        tlb_switch(this_cpu(), NULL);
        apic_init();
        __atomic_fetch_add(&cpus_started, 1, __ATOMIC_RELEASE);
    }
    scheduler_run();
}
