/* The three serial ports of capos/boot.h. They are polled, and only written. */
#ifndef CAPOS_MACHINE_SERIAL_H
#define CAPOS_MACHINE_SERIAL_H

#include <stddef.h>
#include <stdint.h>

enum serial_port {
    SERIAL_STDOUT,
    SERIAL_STDERR,
    SERIAL_STATUS,
    SERIAL_PORTS
};

void serial_init(void);

/* Writes bytes with no others between them, and returns how many. It gives up when the host has
 * kept it waiting for `patience` nanoseconds. */
size_t serial_write(enum serial_port port, const char *bytes, size_t size, uint64_t patience);

/* For the one CPU that still runs. It takes no lock, and returns when all has been sent. */
void serial_write_last(enum serial_port port, const char *bytes, size_t size);

#endif
