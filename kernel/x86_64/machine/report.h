/* What the kernel says, and how it ends. capos/boot.h has the formats. */
#ifndef CAPOS_MACHINE_REPORT_H
#define CAPOS_MACHINE_REPORT_H

#include <stdint.h>

enum {
    MESSAGE_SIZE = 160
};

void report_start(void);

/* One line among the kernel's messages. */
__attribute__((format(printf, 1, 2))) void report(const char *pattern, ...);

/* One line of the status, from the only CPU that runs. */
__attribute__((format(printf, 1, 2))) void report_status(const char *pattern, ...);

/* Returns to the first caller only, once every other CPU has its `stopped_at`. */
void report_stop_others(void);

/* Writes the status line, and turns the machine off. */
__attribute__((noreturn, format(printf, 1, 2))) void report_end(const char *pattern, ...);

/* These two rely on no lock and on no CPU's own data. The backtrace starts at `rip`. */
__attribute__((noreturn)) void panic_at(const char *message, uint64_t rip, uint64_t rbp);
__attribute__((noreturn)) void panic(const char *message);

#endif
