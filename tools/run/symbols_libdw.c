#include "symbols.h"

#include "text.h"

#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *const symbols_lack = NULL;

enum {
    DIGIT_BITS = 10,
    DIGITS = 1 << DIGIT_BITS
};

struct symbol {
    uint64_t start;
    uint64_t size;
    const char *name;
    bool global;
};

struct symbols {
    Dwfl_Module *module;
    bool with_lines;
    struct symbol *table; /* by address */
    size_t count;
};

static bool servers_allowed;

/* libdw would ask them, and hold the report up for as long as that takes. */
void symbols_allow_servers(bool allowed)
{
    servers_allowed = allowed;
    if (!allowed)
        unsetenv("DEBUGINFOD_URLS");
}

static bool has_linked_file(const char *file, const char *link)
{
    static const char *const places[][2] = {{"", ""}, {"", ".debug/"}, {"/usr/lib/debug", ""}};
    char *path = realpath(file, NULL);
    bool found = *link == '/';
    for (size_t i = 0; path && !found && i < sizeof places / sizeof *places; i++) {
        char *guess = format("%s%.*s%s%s", places[i][0], (int)(base_name(path) - path), path,
                             places[i][1], link);
        found = access(guess, R_OK) == 0;
        free(guess);
    }
    free(path);
    return found;
}

/* Where its standard search fails, libdw loads an HTTP client even if there is no server to ask,
 * and that takes longer than the rest of a report. */
static int find_debuginfo(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                          const char *file, const char *link, GElf_Word crc, char **found)
{
    if (servers_allowed || (file && link && has_linked_file(file, link)))
        return dwfl_standard_find_debuginfo(module, data, name, base, file, link, crc, found);
    return dwfl_build_id_find_debuginfo(module, data, name, base, file, link, crc, found);
}

/* A radix sort. For a program such as node, qsort would take longer than the rest of a report. */
static void sort_table(struct symbols *symbols)
{
    uint64_t used_bits = 0;
    for (size_t i = 0; i < symbols->count; i++)
        used_bits |= symbols->table[i].start;
    struct symbol *spare = allocate(symbols->count, sizeof *spare);
    for (unsigned shift = 0; shift < 64 && used_bits >> shift != 0; shift += DIGIT_BITS) {
        struct symbol *unsorted = symbols->table;
        size_t places[DIGITS + 1] = {0};
        for (size_t i = 0; i < symbols->count; i++)
            places[(unsorted[i].start >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            places[digit] += places[digit - 1];
        for (size_t i = 0; i < symbols->count; i++)
            spare[places[(unsorted[i].start >> shift) % DIGITS]++] = unsorted[i];
        symbols->table = spare;
        spare = unsorted;
    }
    free(spare);
}

static void read_table(struct symbols *symbols)
{
    int count = dwfl_module_getsymtab(symbols->module);
    symbols->table = allocate(count > 0 ? (size_t)count : 0, sizeof *symbols->table);
    for (int i = 1; i < count; i++) {
        GElf_Sym entry;
        GElf_Addr start;
        GElf_Word section;
        const char *name =
            dwfl_module_getsym_info(symbols->module, i, &entry, &start, &section, NULL, NULL);
        if (!name || entry.st_name == 0 || entry.st_size == 0 || section == SHN_UNDEF ||
            GELF_ST_TYPE(entry.st_info) == STT_TLS)
            continue;
        symbols->table[symbols->count++] =
            (struct symbol){start, entry.st_size, name, GELF_ST_BIND(entry.st_info) != STB_LOCAL};
    }
}

struct symbols *symbols_open(const char *path)
{
    static const Dwfl_Callbacks callbacks = {
        .find_elf = dwfl_build_id_find_elf,
        .find_debuginfo = find_debuginfo,
    };
    Dwfl *dwfl = dwfl_begin(&callbacks);
    Dwfl_Module *module = dwfl ? dwfl_report_elf(dwfl, path, path, -1, 0, true) : NULL;
    if (!module) {
        dwfl_end(dwfl);
        return NULL;
    }
    dwfl_report_end(dwfl, NULL, NULL);
    struct symbols *symbols = allocate(1, sizeof *symbols);
    symbols->module = module;
    /* Stacks end in glibc, and unpacking its lines takes longer than the rest of a report. */
    symbols->with_lines = strcmp(base_name(path), "libc.so.6") != 0 &&
                          strncmp(base_name(path), "ld-linux", strlen("ld-linux")) != 0;
    read_table(symbols);
    sort_table(symbols);
    return symbols;
}

static bool is_better_name(const struct symbol *a, const struct symbol *b)
{
    if (a->global != b->global)
        return a->global;
    if ((*a->name == '_') != (*b->name == '_'))
        return *b->name == '_';
    return strcmp(a->name, b->name) < 0;
}

/* The last symbol that starts at the address or before it, or null. */
static const struct symbol *search_table(const struct symbols *symbols, uint64_t address)
{
    size_t low = 0;
    for (size_t high = symbols->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (symbols->table[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    const struct symbol *best = low == 0 ? NULL : &symbols->table[low - 1];
    while (low-- > 0 && symbols->table[low].start == best->start) {
        if (is_better_name(&symbols->table[low], best))
            best = &symbols->table[low];
    }
    return best;
}

const char *symbols_of_data(struct symbols *symbols, uint64_t address, uint64_t *offset)
{
    const struct symbol *symbol = symbols ? search_table(symbols, address) : NULL;
    if (!symbol)
        return NULL;
    *offset = address - symbol->start;
    return *offset < symbol->size ? symbol->name : NULL;
}

static bool read_code(Dwfl_Module *module, uint64_t address, void *bytes, size_t size)
{
    GElf_Addr bias;
    size_t file_size = 0;
    Elf *elf = dwfl_module_getelf(module, &bias);
    const char *image = elf ? elf_rawfile(elf, &file_size) : NULL;
    GElf_Phdr segment;
    for (int i = 0; image && gelf_getphdr(elf, i, &segment); i++) {
        uint64_t within = address - bias - segment.p_vaddr;
        uint64_t at = segment.p_offset + within;
        if (segment.p_type == PT_LOAD && within < segment.p_filesz && at < file_size &&
            size <= file_size - at) {
            memcpy(bytes, image + at, size);
            return true;
        }
    }
    return false;
}

/* Bytes that only look like a call would hardly lead to the very start of a function. */
uint64_t symbols_callee(struct symbols *symbols, uint64_t address)
{
    unsigned char code[5];
    int32_t last_word;
    if (!symbols || !read_code(symbols->module, address - sizeof code, code, sizeof code))
        return 0;
    memcpy(&last_word, code + 1, sizeof last_word);
#ifdef __x86_64__
    bool is_call = code[0] == 0xe8;
    uint64_t target = address + (uint64_t)(int64_t)last_word;
#else
    bool is_call = (uint32_t)last_word >> 26 == 0x25; /* aarch64's BL */
    uint64_t target = address - 4 + (uint64_t)(int64_t)((int32_t)((uint32_t)last_word << 6) / 16);
#endif
    uint64_t offset;
    return is_call && symbols_of_data(symbols, target, &offset) && offset == 0 ? target : 0;
}

/* clang writes no table of the units' addresses. */
static Dwarf_Die *find_unit(Dwfl_Module *module, uint64_t address, Dwarf_Addr *bias)
{
    Dwarf_Die *unit = dwfl_module_addrdie(module, address, bias);
    if (unit && dwarf_haspc(unit, address - *bias) > 0)
        return unit;
    for (unit = NULL; (unit = dwfl_module_nextcu(module, unit, bias));) {
        if (dwarf_haspc(unit, address - *bias) > 0)
            break;
    }
    return unit;
}

/* The functions around an address, outermost first. */
struct nest {
    Dwarf_Addr address;
    Dwarf_Die functions[MAX_INLINED];
    size_t count;
};

/* A lambda's code lies outside the function in whose entry it is described, so finding one takes a
 * `thorough` search, of every entry. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as the program's scopes. */
static bool descend(Dwarf_Die *parent, struct nest *nest, bool thorough)
{
    Dwarf_Die entry;
    for (int end = dwarf_child(parent, &entry); end == 0; end = dwarf_siblingof(&entry, &entry)) {
        int tag = dwarf_tag(&entry);
        bool function = tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine;
        if ((function || tag == DW_TAG_lexical_block) && dwarf_haspc(&entry, nest->address) > 0) {
            if (function && nest->count < MAX_INLINED)
                nest->functions[nest->count++] = entry;
            descend(&entry, nest, false);
            return true;
        }
        if ((thorough || tag == DW_TAG_namespace) && descend(&entry, nest, thorough))
            return true;
    }
    return false;
}

static const char *string_of(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(entry, name, &attribute));
}

static struct source call_of(Dwarf_Die *inlined, Dwarf_Die *unit)
{
    struct source source = {0};
    Dwarf_Attribute attribute;
    Dwarf_Files *files;
    Dwarf_Word number;
    if (dwarf_formudata(dwarf_attr(inlined, DW_AT_call_file, &attribute), &number) == 0 &&
        dwarf_getsrcfiles(unit, &files, NULL) == 0)
        source.file = dwarf_filesrc(files, number, NULL, NULL);
    if (dwarf_formudata(dwarf_attr(inlined, DW_AT_call_line, &attribute), &number) == 0)
        source.line = (int)number;
    return source;
}

/* `symbol` is from the symbol table, which alone has the scope of a C++ function that is local. */
static const char *name_of(Dwarf_Die *function, const char *symbol)
{
    const char *name = string_of(function, DW_AT_linkage_name);
    if (!name && symbol && strncmp(symbol, "_Z", 2) == 0)
        name = symbol;
    if (!name)
        name = string_of(function, DW_AT_name);
    return name ? name : symbol;
}

size_t symbols_of_code(struct symbols *symbols, uint64_t address,
                       struct source sources[MAX_INLINED])
{
    uint64_t offset;
    const char *symbol = symbols_of_data(symbols, address, &offset);
    sources[0] = (struct source){.symbol = symbol};
    Dwarf_Addr bias;
    Dwarf_Die *unit =
        symbols && symbols->with_lines ? find_unit(symbols->module, address, &bias) : NULL;
    if (!unit)
        return 1;

    struct nest nest = {.address = address - bias};
    Dwarf_Line *line = dwarf_getsrc_die(unit, nest.address);
    if (line && dwarf_lineno(line, &sources[0].line) == 0)
        sources[0].file = dwarf_linesrc(line, NULL, NULL);
    if (!descend(unit, &nest, false))
        descend(unit, &nest, true);
    for (size_t i = 0; i < nest.count; i++) {
        Dwarf_Die *function = &nest.functions[nest.count - 1 - i];
        bool outermost = i + 1 == nest.count;
        sources[i].symbol = name_of(function, outermost ? symbol : NULL);
        if (!outermost)
            sources[i + 1] = call_of(function, unit);
    }
    return nest.count ? nest.count : 1;
}
