/* The ELF loader, on a tiny program that is broken in one way at a time. */
#include "selftest.h"

enum {
    LOAD = 1,
    INTERPRETER = 3,
    EXECUTABLE = 1,
    WRITABLE = 2,
    READABLE = 4,
    BASE = 0x400000,
    STATUS = 7
};

struct program {
    uint8_t identity[16];
    uint16_t type, machine;
    uint32_t version;
    uint64_t entry, segments_at, sections_at;
    uint32_t flags;
    uint16_t header_size, segment_size, segment_count, section_fields[3];
    struct segment {
        uint32_t type, flags;
        uint64_t offset, address, physical, file_size, memory_size, alignment;
    } segments[2];
    uint8_t code[16];
};

static const struct program good = {
    .identity = {0x7f, 'E', 'L', 'F', 2, 1, 1},
    .type = 2,
    .machine = 62,
    .version = 1,
    .entry = BASE + offsetof(struct program, code),
    .segments_at = offsetof(struct program, segments),
    .header_size = offsetof(struct program, segments),
    .segment_size = sizeof(struct segment),
    .segment_count = 2,
    .segments = {{LOAD, READABLE | EXECUTABLE, 0, BASE, 0, sizeof good, sizeof good, CAP_PAGE_SIZE},
                 {LOAD, READABLE | WRITABLE, 0, 2 * BASE, 0, 0, CAP_PAGE_SIZE, CAP_PAGE_SIZE}},
    /* mov $CAP_SYS_EXIT, %eax; mov $STATUS, %edi; syscall */
    .code = {0xb8, CAP_SYS_EXIT, 0, 0, 0, 0xbf, STATUS, 0, 0, 0, 0x0f, 0x05},
};

static int64_t load(const struct program *program, size_t size, char *reason)
{
    return cap_spawn(&(struct cap_child){.arguments = (const char *[]){"tiny", NULL},
                                         .image = program,
                                         .image_size = size,
                                         .reason = reason});
}

TEST(tiny_program_runs)
{
    CHECK_EQ(reap(NEW_CAP(load(&good, sizeof good, NULL))), STATUS);
}

TEST(broken_programs_are_refused_with_a_reason)
{
    struct program broken[14];
    for (size_t i = 0; i < COUNT(broken); i++)
        broken[i] = good;
    broken[0].identity[1] = 'X';
    broken[1].identity[4] = 1;
    broken[2].machine = 183;
    broken[3].type = 3;
    broken[4].entry = 2 * BASE;
    broken[5].segments_at = UINT64_MAX - 8;
    broken[6].segment_count = UINT16_MAX;
    broken[7].segments[0].flags |= WRITABLE;
    broken[8].segments[0].offset = CAP_PAGE_SIZE;
    broken[9].segments[0].memory_size = 1;
    broken[10].segments[1].address = KERNEL_ADDRESS;
    broken[11].segments[1].address = BASE;
    broken[12].segments[1].memory_size = UINT64_MAX - BASE;
    broken[13].segments[1].type = INTERPRETER;

    for (size_t i = 0; i < COUNT(broken); i++) {
        char reason[CAP_REASON_SIZE] = "";
        int64_t result = load(&broken[i], sizeof good, reason);
        printf("# %zu: %s\n", i, reason);
        CHECK_EQ(result, CAP_ERR_BAD_ELF);
        CHECK(reason[0] != '\0');
    }
}

TEST(truncated_programs_are_refused)
{
    for (size_t size = 1; size < sizeof good; size++)
        CHECK_EQ(load(&good, size, NULL), CAP_ERR_BAD_ELF);
    CHECK_EQ(load((const struct program *)FREE_ADDRESS, sizeof good, NULL), CAP_ERR_BAD_ADDRESS);
}
