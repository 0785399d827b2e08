#include "symbols.h"

#include "text.h"

#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

const char *const symbols_lack = NULL;

struct symbols {
    Dwfl_Module *module;
    bool with_lines;
};

struct symbols *symbols_open(const char *path)
{
    static const Dwfl_Callbacks callbacks = {
        .find_elf = dwfl_build_id_find_elf,
        .find_debuginfo = dwfl_standard_find_debuginfo,
    };
    /* libdw would ask these servers, and hold the report up for as long as that takes. */
    unsetenv("DEBUGINFOD_URLS");
    Dwfl *dwfl = dwfl_begin(&callbacks);
    Dwfl_Module *module = dwfl ? dwfl_report_elf(dwfl, path, path, -1, 0, true) : NULL;
    if (!module) {
        dwfl_end(dwfl);
        return NULL;
    }
    dwfl_report_end(dwfl, NULL, NULL);
    struct symbols *symbols = allocate(1, sizeof *symbols);
    symbols->module = module;
    /* Every stack ends there, and unpacking its lines takes longer than the rest of a report. */
    symbols->with_lines = strcmp(base_name(path), "libc.so.6") != 0;
    return symbols;
}

const char *symbols_of_data(struct symbols *symbols, uint64_t address, uint64_t *offset)
{
    GElf_Sym symbol;
    const char *name =
        symbols ? dwfl_module_addrinfo(symbols->module, address, offset, &symbol, NULL, NULL, NULL)
                : NULL;
    return name && *offset < symbol.st_size ? name : NULL;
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
