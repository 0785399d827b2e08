/* The lines that devices interrupt on. All go to CPU 0, and are active high, as on QEMU's PC. */
#include "apic.h"
#include "x86.h"

#include "core/lock.h"

#define IOAPIC_SELECT ((volatile uint32_t *)(DIRECT_BASE + DEVICES_START))
#define IOAPIC_WINDOW (IOAPIC_SELECT + 4)

enum {
    LINES = 24,
    KERNEL_LINES = 1 << 0 | 1 << 3 | 1 << 4, /* the PICs' output and the serial ports */
    FIRST_ROUTE = 0x10,
    LEVEL_TRIGGERED = 1 << 15,
    MASKED = 1 << 16
};

static struct capos_lock window_lock;
static uint32_t routes[LINES]; /* each under the core's lock for its line */
static bool in_use;            /* atomic */

static void write_register(unsigned index, uint32_t value)
{
    capos_lock(&window_lock);
    *IOAPIC_SELECT = index;
    *IOAPIC_WINDOW = value;
    capos_unlock(&window_lock);
}

void ioapic_init(void)
{
    for (unsigned line = 0; line < LINES; line++) {
        write_register(FIRST_ROUTE + 2 * line, MASKED);
        write_register(FIRST_ROUTE + 2 * line + 1, cpus[0].apic_id << 24);
    }
}

bool ioapic_is_in_use(void)
{
    return __atomic_load_n(&in_use, __ATOMIC_RELAXED);
}

bool capos_port_irq_configure(unsigned line, bool level_triggered)
{
    if (line >= LINES || (KERNEL_LINES >> line & 1))
        return false;
    routes[line] = (VECTOR_FIRST_LINE + line) | (level_triggered ? LEVEL_TRIGGERED : 0);
    __atomic_store_n(&in_use, true, __ATOMIC_RELAXED);
    capos_port_irq_mask(line, true);
    return true;
}

void capos_port_irq_mask(unsigned line, bool masked)
{
    write_register(FIRST_ROUTE + 2 * line, routes[line] | (masked ? MASKED : 0));
}
