#include "pci.h"

#include "layout.h"
#include "x86.h"

enum {
    ADDRESS_PORT = 0xcf8,
    DATA_PORT = 0xcfc,
    FUNCTIONS = 256, /* 8 in each of 32 slots */
    MOST_DEVICES = 64,
    BARS = 6,

    /* In configuration space. */
    IDENTITY = 0x00,
    COMMAND = 0x04,
    HEADER = 0x0c,
    FIRST_BAR = 0x10,
    INTERRUPT = 0x3c,

    NO_VENDOR = 0xffff,
    DECODES_MEMORY = 1 << 1,
    BUS_MASTER = 1 << 2,
    HEADER_IS_BRIDGE = 0x7f << 16,
    HAS_PIN = 0xff << 8,
    BAR_IS_PORTS = 1,
    BAR_IS_WIDE = 4,
    BAR_FLAGS = 0xf
};

struct device {
    uint32_t identity;
    uint32_t line;
    struct cap_device_range bars[BARS]; /* empty unless a process may map it */
};

/* Constant after boot. */
static struct device devices[MOST_DEVICES];
static unsigned device_count;

static void select_register(unsigned function, unsigned offset)
{
    out32(ADDRESS_PORT, 1U << 31 | function << 8 | offset);
}

static uint32_t read_register(unsigned function, unsigned offset)
{
    select_register(function, offset);
    return in32(DATA_PORT);
}

static void write_register(unsigned function, unsigned offset, uint32_t value)
{
    select_register(function, offset);
    out32(DATA_PORT, value);
}

/* The address bits that cannot be set give the size. */
static uint32_t bar_size(unsigned function, unsigned offset, uint32_t bar)
{
    write_register(function, offset, UINT32_MAX);
    uint32_t settable = read_register(function, offset) & ~(uint32_t)BAR_FLAGS;
    write_register(function, offset, bar);
    return -settable;
}

static void read_bars(unsigned function, struct device *device, uint64_t ram_end)
{
    for (unsigned i = 0; i < BARS; i++) {
        unsigned offset = FIRST_BAR + 4 * i;
        uint32_t bar = read_register(function, offset);
        if (bar == 0 || (bar & BAR_IS_PORTS))
            continue;
        struct cap_device_range *slot = &device->bars[i];
        struct cap_device_range range = {bar & ~(uint32_t)BAR_FLAGS,
                                         bar_size(function, offset, bar)};
        if (bar & BAR_IS_WIDE) {
            range.address |= (uint64_t)read_register(function, offset + 4) << 32;
            i++;
        }
        if (range.size >= CAP_PAGE_SIZE && range.address >= ram_end &&
            range.address < DEVICES_START && range.size <= DEVICES_START - range.address)
            *slot = range;
    }
}

void pci_init(uint64_t ram_end)
{
    for (unsigned function = 0; function < FUNCTIONS; function++) {
        uint32_t identity = read_register(function, IDENTITY);
        if ((uint16_t)identity == NO_VENDOR)
            continue;
        uint32_t command = (uint16_t)read_register(function, COMMAND) & ~(uint32_t)BUS_MASTER;
        if (device_count < MOST_DEVICES && !(read_register(function, HEADER) & HEADER_IS_BRIDGE)) {
            struct device *device = &devices[device_count++];
            uint32_t interrupt = read_register(function, INTERRUPT);
            device->identity = identity;
            device->line = interrupt & HAS_PIN ? (uint8_t)interrupt : 0;
            write_register(function, COMMAND, command & ~(uint32_t)DECODES_MEMORY);
            read_bars(function, device, ram_end);
        }
        write_register(function, COMMAND, command);
    }
}

bool pci_find(const struct cap_pci_find *wanted, struct cap_pci_device *found)
{
    uint32_t identity = (uint32_t)wanted->device << 16 | wanted->vendor;
    uint32_t matches = 0;
    for (const struct device *device = devices; device < devices + device_count; device++) {
        if (device->identity == identity && matches++ == wanted->index) {
            *found = (struct cap_pci_device){device->bars[0], {device->line, CAP_IRQ_LEVEL}};
            return true;
        }
    }
    return false;
}

bool pci_has_registers(const struct cap_device_range *range)
{
    for (const struct device *device = devices; device < devices + device_count; device++) {
        for (const struct cap_device_range *bar = device->bars; bar < device->bars + BARS; bar++) {
            uint64_t offset = range->address - bar->address;
            if (offset < bar->size && range->size <= bar->size - offset)
                return true;
        }
    }
    return false;
}
