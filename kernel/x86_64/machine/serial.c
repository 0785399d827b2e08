#include "serial.h"

#include "clock.h"
#include "x86.h"

#include "core/lock.h"

enum {
    DATA = 0,
    INTERRUPTS = 1,
    LINE_CONTROL = 3,
    LINE_STATUS = 5,
    MISSING = 0xff, /* what any register then reads as */

    EIGHT_BITS = 0x03,
    DIVISOR_LATCH = 0x80,
    HAS_ROOM = 0x20,
    ALL_SENT = 0x40
};

static uint16_t bases[SERIAL_PORTS] = {0x3f8, 0x2f8, 0x3e8};
static struct capos_lock locks[SERIAL_PORTS];

static void set(enum serial_port port, unsigned offset, uint8_t value)
{
    out8((uint16_t)(bases[port] + offset), value);
}

/* If even the first port is missing, it swallows everything. */
static bool has_status(enum serial_port port, unsigned bit)
{
    return in8((uint16_t)(bases[port] + LINE_STATUS)) & bit;
}

void serial_init(void)
{
    for (enum serial_port port = 0; port < SERIAL_PORTS; port++) {
        set(port, LINE_CONTROL, DIVISOR_LATCH);
        set(port, DATA, 1);
        set(port, INTERRUPTS, 0);
        set(port, LINE_CONTROL, EIGHT_BITS);
        set(port, INTERRUPTS, 0);
        if (in8((uint16_t)(bases[port] + LINE_STATUS)) == MISSING)
            bases[port] = bases[SERIAL_STDOUT];
    }
}

static bool wait_for_room(enum serial_port port, uint64_t *patience)
{
    for (unsigned round = 0; !has_status(port, HAS_ROOM); round++) {
        uint64_t start = capos_port_now();
        capos_port_relax(round);
        uint64_t waited = capos_port_now() - start;
        if (waited >= *patience)
            return false;
        *patience -= waited;
    }
    return true;
}

size_t serial_write(enum serial_port port, const char *bytes, size_t size, uint64_t patience)
{
    /* A seeded schedule must not notice how fast the host reads. */
    if (clock_is_simulated) {
        serial_write_last(port, bytes, size);
        return size;
    }
    size_t sent = 0;
    capos_lock(&locks[port]);
    while (sent < size && wait_for_room(port, &patience))
        set(port, DATA, (uint8_t)bytes[sent++]);
    capos_unlock(&locks[port]);
    return sent;
}

void serial_write_last(enum serial_port port, const char *bytes, size_t size)
{
    for (size_t sent = 0;; sent++) {
        while (!has_status(port, ALL_SENT))
            __builtin_ia32_pause();
        if (sent == size)
            return;
        set(port, DATA, (uint8_t)bytes[sent]);
    }
}
