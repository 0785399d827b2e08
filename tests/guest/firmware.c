/* The kernel's readers of boot information and ACPI, on this machine, with tables that QEMU would
 * never make. An array stands for physical memory. */
#include "machine/layout.h"

static _Alignas(8) char memory[1 << 16];
#undef DIRECT_BASE
#define DIRECT_BASE ((uint64_t)memory)

#include "machine/acpi.c"   /* NOLINT(bugprone-suspicious-include): it must see that base */
#include "machine/loader.c" /* NOLINT(bugprone-suspicious-include) */

#include "programs/check.h"

#include <setjmp.h>
#include <unistd.h>

#define WORDS(...) (const uint32_t[]){__VA_ARGS__}, sizeof((const uint32_t[]){__VA_ARGS__})
#define CPU(id) LOCAL_APIC | 8 << 8 | (uint32_t)(id) << 24, ENABLED
#define MAP_TAG(entry_size) TAG_MEMORY_MAP, 40, entry_size, 0, HEAP_START, 0, HEAP_START, 0, RAM, 0
#define END_TAG TAG_END, 8

enum {
    WATCHDOG_SECONDS = 60,
    INFO = 0x1000,
    RSDP = 0x2000,
    RSDT = 0x3000,
    MADT = 0x4000
};

static struct machine found;
static jmp_buf ended;

void report_end(const char *pattern, ...)
{
    CHECK(memcmp(pattern, "unfit ", 6) == 0);
    longjmp(ended, 1);
}

void panic(const char *message)
{
    check_at(0, message, __FILE__, __LINE__);
    abort();
}

static bool accepts_tags(const uint32_t *tags, size_t size)
{
    found = (struct machine){0};
    memset(memory, 0, sizeof memory);
    *(uint32_t *)direct(INFO) = (uint32_t)size + 8;
    memcpy(direct(INFO + 8), tags, size);
    if (setjmp(ended))
        return false;
    loader_read(&found, MULTIBOOT_MAGIC, INFO);
    return true;
}

/* The caller is CPU 0. */
static unsigned other_cpus(const uint32_t *entries, size_t size)
{
    found = (struct machine){.rsdp = RSDP};
    memset(memory, 0, sizeof memory);
    *(struct root_pointer *)direct(RSDP) = (struct root_pointer){.narrow_table = RSDT};
    *(struct table *)direct(RSDT) = (struct table){"RSDT", sizeof(struct table) + 4, {0}};
    *(uint32_t *)direct(RSDT + sizeof(struct table)) = MADT;
    *(struct table *)direct(MADT) = (struct table){"APIC", MADT_ENTRIES + (uint32_t)size, {0}};
    memcpy(direct(MADT + MADT_ENTRIES), entries, size);
    CHECK(acpi_read(&found, 0));
    return found.other_count;
}

static void sound_tables_are_read(void)
{
    CHECK(accepts_tags(WORDS(MAP_TAG(24), TAG_MODULE, 17, 0x5000, 0x6000, 0, 0, END_TAG)));
    CHECK(found.ram_count == 1 && found.ram[0].end == 2 * (uint64_t)HEAP_START);
    CHECK(found.image.start == 0x5000 && found.image.end == 0x6000);
    CHECK(other_cpus(WORDS(CPU(0), CPU(4), 1 | 12 << 8, 0, 0, CPU(2))) == 2);
    CHECK(found.other_cpus[0] == 4 && found.other_cpus[1] == 2);
}

static void tags_that_make_no_progress_are_refused(void)
{
    CHECK(!accepts_tags(WORDS(TAG_OLD_RSDP, 0, END_TAG)));
    CHECK(!accepts_tags(WORDS(TAG_OLD_RSDP, UINT32_MAX, END_TAG)));
    CHECK(!accepts_tags(WORDS(MAP_TAG(0), END_TAG)));
}

static void tags_that_overrun_are_refused(void)
{
    CHECK(!accepts_tags(WORDS(MAP_TAG(24))));
    CHECK(!accepts_tags(WORDS(TAG_OLD_RSDP, 64, END_TAG)));
    CHECK(!accepts_tags(WORDS(TAG_MODULE, 8, END_TAG)));
}

static void a_range_at_the_top_does_not_wrap_around(void)
{
    CHECK(accepts_tags(
        WORDS(TAG_MEMORY_MAP, 40, 24, 0, 0xfffff800, UINT32_MAX, 0x100, 0, RAM, 0, END_TAG)));
    CHECK(found.ram_count == 0);
}

static void a_cpu_that_is_listed_twice_counts_once(void)
{
    CHECK(other_cpus(WORDS(CPU(1), CPU(2), CPU(1))) == 2);
}

static void the_broadcast_id_is_no_cpu(void)
{
    CHECK(other_cpus(WORDS(CPU(0xff), CPU(1))) == 1);
}

static void an_entry_that_is_too_short_is_no_cpu(void)
{
    CHECK(other_cpus(WORDS(CPU(1), LOCAL_APIC | 5 << 24, ENABLED, CPU(2))) == 1);
    CHECK(other_cpus(WORDS(LOCAL_APIC | 4 << 8 | 5 << 24, ENABLED | 4 << 8, CPU(2))) == 1);
}

int main(void)
{
    alarm(WATCHDOG_SECONDS);
    RUN(sound_tables_are_read);
    RUN(tags_that_make_no_progress_are_refused);
    RUN(tags_that_overrun_are_refused);
    RUN(a_range_at_the_top_does_not_wrap_around);
    RUN(a_cpu_that_is_listed_twice_counts_once);
    RUN(the_broadcast_id_is_no_cpu);
    RUN(an_entry_that_is_too_short_is_no_cpu);
}
