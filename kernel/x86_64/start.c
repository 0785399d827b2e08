/* From the first C on each CPU to the first process. */
#include "machine/apic.h"
#include "machine/bytes.h"
#include "machine/clock.h"
#include "machine/entry.h"
#include "machine/firmware.h"
#include "machine/pci.h"
#include "machine/report.h"
#include "memory/paging.h"
#include "memory/tlb.h"
#include "task/first.h"
#include "task/scheduler.h"

enum {
    STARTUP_RETRY_NS = 10000000,
    /* Counted in tries, so that a host that stops the whole machine uses up only one. */
    STARTUP_TRIES = 2000
};

static struct machine machine;
static unsigned cpus_started; /* atomic */

/* A CPU that is already running ignores the repeats. */
static void start_other_cpus(void)
{
    uint64_t retry = 0;
    for (unsigned tries = 0;
         __atomic_load_n(&cpus_started, __ATOMIC_ACQUIRE) < machine.other_count;) {
        if (capos_port_now() >= retry) {
            if (tries++ == STARTUP_TRIES)
                report_end("unfit a CPU that ACPI lists does not start");
            for (unsigned i = 0; i < machine.other_count; i++)
                apic_start(machine.other_cpus[i]);
            retry = capos_port_now() + STARTUP_RETRY_NS;
        }
        cpu_halt_briefly();
    }
    __atomic_store_n(&cpu_count, machine.other_count + 1, __ATOMIC_RELEASE);
}

/* Devices' registers lie above it. */
static uint64_t low_ram_end(void)
{
    uint64_t end = 0;
    for (const struct range *ram = machine.ram; ram < machine.ram + machine.ram_count; ram++)
        end = ram->start < DEVICES_START ? larger(end, ram->end) : end;
    return end;
}

static void start_first_cpu(uint32_t magic, uint32_t info)
{
    report_start();
    cpu_protect();
    loader_read(&machine, magic, info);
    bool has_acpi = acpi_read(&machine, cpu_apic_id());

    if (machine.image.start < TRAMPOLINE + PAGE && machine.image.end > TRAMPOLINE)
        report_end("unfit the loader put the boot image where the other CPUs start");
    memcpy(direct(TRAMPOLINE), trampoline, (size_t)(trampoline_end - trampoline));
    if (!pages_init(&machine))
        report_end("refused the machine has too little memory for the boot image");
    paging_init(&machine);
    tlb_switch(this_cpu(), NULL);
    threads_init();

    apic_init();
    for (unsigned i = 0; i < machine.other_count; i++)
        apic_reset(machine.other_cpus[i]);
    ioapic_init();
    pci_init(low_ram_end());
    clock_init();
    if (!has_acpi)
        report("the machine has no ACPI table of its CPUs, so only one is used");
    start_other_cpus();
    first_load(direct(machine.image.start), machine.image.end - machine.image.start);
}

__attribute__((used)) void kernel_start(unsigned number, uint32_t magic, uint32_t info)
{
    cpu_init(number);
    scheduler_init();
    if (number == 0) {
        start_first_cpu(magic, info);
    } else {
        cpu_protect();
        tlb_switch(this_cpu(), NULL);
        apic_init();
        __atomic_fetch_add(&cpus_started, 1, __ATOMIC_RELEASE);
    }
    scheduler_run();
}
