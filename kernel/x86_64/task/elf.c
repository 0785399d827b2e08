#include "elf.h"

#include "scheduler.h"

#include "machine/bytes.h"
#include "memory/paging.h"

enum {
    CLASS_64 = 2,
    LITTLE_ENDIAN_DATA = 1,
    TYPE_EXECUTABLE = 2,
    TYPE_SHARED = 3,
    MACHINE_X86_64 = 62,
    SEGMENT_LOAD = 1,
    SEGMENT_DYNAMIC = 2,
    SEGMENT_INTERPRETER = 3,
    SEGMENT_TLS = 7,
    FLAG_EXECUTE = 1,
    FLAG_WRITE = 2,
    MOST_SEGMENTS = 64
};

struct header {
    char magic[4];
    uint8_t class;
    uint8_t data;
    uint8_t identification[10];
    uint16_t type;
    uint16_t machine;
    uint32_t version;
    uint64_t entry;
    uint64_t segments_offset;
    uint64_t sections_offset;
    uint32_t flags;
    uint16_t size;
    uint16_t segment_size;
    uint16_t segment_count;
    uint16_t sections[3];
};

struct segment {
    uint32_t type;
    uint32_t flags;
    uint64_t offset;
    uint64_t address;
    uint64_t physical_address;
    uint64_t file_size;
    uint64_t memory_size;
    uint64_t alignment;
};

static bool fits(uint64_t start, uint64_t size, uint64_t limit)
{
    return start <= limit && size <= limit - start;
}

/* The checks return what is wrong, or null. */
static const char *read_header(const struct page_set *file, struct header *header)
{
    page_set_read(file, 0, header, smaller(file->size, sizeof *header));
    if (memcmp(header->magic, "\177ELF", sizeof header->magic) != 0)
        return "not an ELF file";
    if (file->size < sizeof *header)
        return "the ELF header is truncated";
    if (header->class != CLASS_64 || header->data != LITTLE_ENDIAN_DATA)
        return "not a 64-bit little-endian ELF file";
    if (header->machine != MACHINE_X86_64)
        return "not a program for x86-64";
    if (header->type == TYPE_SHARED)
        return "position-independent or shared: link it with -static -no-pie";
    if (header->type != TYPE_EXECUTABLE)
        return "not an executable";
    if (header->segment_size != sizeof(struct segment))
        return "the program headers have the wrong size";
    if (header->segment_count > MOST_SEGMENTS)
        return "too many program headers";
    if (!fits(header->segments_offset, header->segment_count * sizeof(struct segment), file->size))
        return "the program headers lie beyond the end of the file";
    return NULL;
}

static const char *check_segment(const struct page_set *file, const struct segment *segment)
{
    if (segment->type == SEGMENT_DYNAMIC || segment->type == SEGMENT_INTERPRETER)
        return "needs dynamic linking: link it with -static";
    if (segment->type == SEGMENT_TLS &&
        !fits(segment->address, segment->memory_size, CAP_PROGRAM_END))
        return "lies outside the addresses for programs";
    if (segment->type != SEGMENT_LOAD)
        return NULL;
    if (segment->file_size > segment->memory_size)
        return "is larger in the file than in memory";
    if (segment->file_size && !fits(segment->offset, segment->file_size, file->size))
        return "lies beyond the end of the file";
    if (segment->memory_size && (segment->address < CAP_PROGRAM_START ||
                                 !fits(segment->address, segment->memory_size, CAP_PROGRAM_END)))
        return "lies outside the addresses for programs";
    if ((segment->flags & FLAG_WRITE) && (segment->flags & FLAG_EXECUTE))
        return "is both writable and executable";
    return NULL;
}

static int load_segment(const struct page_set *file, const struct segment *segment,
                        struct space *space)
{
    uint64_t skipped = segment->address % PAGE;
    struct cap_vm_map request = {
        .address = segment->address - skipped,
        .size = pages_for(skipped + segment->memory_size) * PAGE,
        .protection = CAP_PROT_READ | (segment->flags & FLAG_WRITE ? CAP_PROT_WRITE : 0U) |
                      (segment->flags & FLAG_EXECUTE ? CAP_PROT_EXECUTE : 0U),
    };
    int64_t result = space_map(space, &request, NULL);
    if (result < 0)
        return (int)result;

    for (uint64_t done = 0, step; done < segment->file_size; done += step) {
        uint64_t address = segment->address + done;
        uint64_t page = paging_lookup(space->root, address) & PTE_ADDRESS;
        step = smaller(segment->file_size - done, PAGE - address % PAGE);
        page_set_read(file, segment->offset + done, direct(page + address % PAGE), step);
        scheduler_breathe();
    }
    return 0;
}

static int refuse(char reason[CAP_REASON_SIZE], const char *flaw)
{
    format(reason, CAP_REASON_SIZE, "%s", flaw);
    return CAP_ERR_BAD_ELF;
}

int elf_load(const struct page_set *file, struct space *space, struct elf_start *start,
             char reason[CAP_REASON_SIZE])
{
    struct header header = {0};
    const char *flaw = read_header(file, &header);
    if (flaw)
        return refuse(reason, flaw);

    for (unsigned i = 0; i < header.segment_count; i++) {
        struct segment segment;
        page_set_read(file, header.segments_offset + i * sizeof segment, &segment, sizeof segment);
        flaw = check_segment(file, &segment);
        int error = 0;
        if (!flaw && segment.type == SEGMENT_LOAD && segment.memory_size)
            error = load_segment(file, &segment, space);
        if (error == CAP_ERR_BUSY)
            flaw = "overlaps another, or shares a page with it";
        if (flaw) {
            format(reason, CAP_REASON_SIZE, "segment %u %s", i, flaw);
            return CAP_ERR_BAD_ELF;
        }
        if (error)
            return error;
        if (segment.type == SEGMENT_TLS)
            start->fs_base = segment.address + segment.memory_size;
    }

    if (space->regions.count == 0)
        return refuse(reason, "no segment to load");
    const struct region *code = regions_overlap(&space->regions, header.entry, header.entry + 1);
    if (!code || !(code->protection & CAP_PROT_EXECUTE))
        return refuse(reason, "the entry point is not in an executable segment");
    start->entry = header.entry;
    return 0;
}
