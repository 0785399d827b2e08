/* Names for addresses in an ELF file. The build links symbols_libdw.c or symbols_none.c. What these
 * return lasts until park-run ends. */
#ifndef PARK_RUN_SYMBOLS_H
#define PARK_RUN_SYMBOLS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* Each part is null or 0 if it is not known. */
struct source {
    const char *symbol; /* of the function, still mangled */
    const char *file;
    int line;
};

enum {
    MAX_INLINED = 32
};

/* What this build cannot do, as a sentence, or null. */
extern const char *const symbols_lack;

/* Whether to ask the servers in DEBUGINFOD_URLS for what a file lacks. */
void symbols_allow_servers(bool allowed);

/* Null if the file cannot be read. */
struct symbols *symbols_open(const char *path);

/* Gives the function at an address, and those that it was inlined into, innermost first. Returns
 * how many, at least 1. */
size_t symbols_of_code(struct symbols *symbols, uint64_t address,
                       struct source sources[MAX_INLINED]);

/* The variable or function that contains an address, or null. */
const char *symbols_of_data(struct symbols *symbols, uint64_t address, uint64_t *offset);

/* The function of this file that the call which ends just before `address` names, or 0. */
uint64_t symbols_callee(struct symbols *symbols, uint64_t address);

#endif
