/* A driver for QEMU's `edu` PCI device, which computes factorials and interrupts when it is done.
 * The driver is a process of its own, and holds nothing but that device. */
#ifndef EDU_H
#define EDU_H

#include <capos/runtime.h>

enum {
    EDU_VENDOR = 0x1234,
    EDU_DEVICE = 0x11e8
};

/* Indices of 32-bit registers. */
enum edu_register {
    EDU_INVERT = 0x04 / 4, /* reads as the complement of what was written */
    EDU_FACTORIAL = 0x08 / 4,
    EDU_STATUS = 0x20 / 4,
    EDU_IRQ_CAUSES = 0x24 / 4, /* the line is asserted while any is set */
    EDU_IRQ_RAISE = 0x60 / 4,
    EDU_IRQ_LOWER = 0x64 / 4
};

/* The first word of a request. The first word of its reply is 0 or an error. */
enum edu_request {
    EDU_COMPUTE = 1, /* n -> n! modulo 2^32 */
    EDU_COUNT = 2,   /* -> its device's interrupts, and the others that came on its line */
    EDU_STOP = 3     /* by Send */
};

struct edu_hardware {
    uint32_t registers; /* a device untyped */
    uint32_t handler;
    uint32_t line;
};

struct edu {
    uint32_t process;
    uint32_t endpoint;
};

/* All return a negative cap_error on failure. */

/* Finds the device with this index. Needs IrqControl. */
int64_t edu_claim(uint32_t index, struct edu_hardware *hardware);

/* Starts this program again with `arguments`, which must make it call edu_drive. */
int64_t edu_start(uint32_t index, const char *const *arguments, struct edu *edu);
int64_t edu_drive(void);

int64_t edu_factorial(const struct edu *edu, uint32_t n);

/* Returns the driver's exit status. */
int64_t edu_stop(const struct edu *edu);

#endif
