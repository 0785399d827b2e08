#include "report.h"

#include "apic.h"
#include "bytes.h"
#include "serial.h"
#include "x86.h"

#include "memory/paging.h"

#include <capos/boot.h>

enum {
    LINE_SIZE = MESSAGE_SIZE + 80,
    PATIENCE_NS = 100000000,
    MOST_FRAMES = 32,
    DEBUG_EXIT_PORT = 0xf4
};

static size_t format_line(char line[LINE_SIZE], const char *prefix, const char *pattern,
                          va_list values)
{
    size_t length = format(line, LINE_SIZE, "%s", prefix);
    length += format_list(line + length, LINE_SIZE - length, pattern, values);
    line[length] = '\n';
    return length + 1;
}

void report_status(const char *pattern, ...)
{
    char line[LINE_SIZE];
    va_list values;
    va_start(values, pattern);
    serial_write_last(SERIAL_STATUS, line, format_line(line, "", pattern, values));
    va_end(values);
}

void report_start(void)
{
    serial_init();
    report_status("capos %u", CAP_BOOT_VERSION);
}

void report(const char *pattern, ...)
{
    char line[LINE_SIZE];
    va_list values;
    va_start(values, pattern);
    serial_write(SERIAL_STDERR, line, format_line(line, "capos: ", pattern, values), PATIENCE_NS);
    va_end(values);
}

static bool is_other(const struct cpu *cpu)
{
    return __atomic_load_n(&cpu->online, __ATOMIC_ACQUIRE) && cpu->apic_id != cpu_apic_id();
}

/* Only the first caller returns. The others' NMI brings them here too, and the host's would bring
 * the first one back, to halt in the middle of its report. */
static void become_last_cpu(void)
{
    static bool ending;
    apic_mask_nmi_pin();
    if (__atomic_exchange_n(&ending, true, __ATOMIC_ACQ_REL))
        halt_for_good();
    for (const struct cpu *cpu = cpus; cpu < cpus + MAX_CPUS; cpu++) {
        if (is_other(cpu))
            apic_stop(cpu->apic_id);
    }
    serial_write_last(SERIAL_STDOUT, NULL, 0);
    serial_write_last(SERIAL_STDERR, NULL, 0);
}

void report_stop_others(void)
{
    become_last_cpu();
    for (const struct cpu *cpu = cpus; cpu < cpus + MAX_CPUS; cpu++) {
        while (is_other(cpu) && !__atomic_load_n(&cpu->stopped_at, __ATOMIC_ACQUIRE))
            __builtin_ia32_pause();
    }
}

__attribute__((noreturn)) static void turn_off(void)
{
    out8(DEBUG_EXIT_PORT, 0);
    halt_for_good();
}

void report_end(const char *pattern, ...)
{
    become_last_cpu();
    char line[LINE_SIZE];
    va_list values;
    va_start(values, pattern);
    serial_write_last(SERIAL_STATUS, line, format_line(line, "", pattern, values));
    va_end(values);
    turn_off();
}

/* The outermost frame's link is whatever user code had in RBP. */
static bool is_frame(uint64_t rbp, uint64_t inner)
{
    return rbp > inner && rbp % 8 == 0 && paging_is_kernel_page(rbp) &&
           paging_is_kernel_page(rbp + 8);
}

void panic_at(const char *message, uint64_t rip, uint64_t rbp)
{
    become_last_cpu();
    report_status("panic %s", message);
    report_status("frame 0x%lx", rip);
    uint64_t inner = 0;
    for (unsigned depth = 1; depth < MOST_FRAMES && is_frame(rbp, inner); depth++) {
        const uint64_t *frame = (const uint64_t *)rbp;
        report_status("frame 0x%lx", frame[1] - 1);
        inner = rbp;
        rbp = frame[0];
    }
    turn_off();
}

__attribute__((noinline)) void panic(const char *message)
{
    const uint64_t *frame = __builtin_frame_address(0);
    panic_at(message, frame[1] - 1, frame[0]);
}

__attribute__((noinline, cold)) void capos_port_panic(const char *message)
{
    panic(message);
}
