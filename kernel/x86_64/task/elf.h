/* The loader. capos/boot.h says what it accepts. */
#ifndef CAPOS_TASK_ELF_H
#define CAPOS_TASK_ELF_H

#include "memory/page_set.h"
#include "memory/space.h"

/* Where the first thread starts. */
struct elf_start {
    uint64_t entry;
    uint64_t fs_base;
};

/* Fills a space in which no thread runs yet. Returns 0 or an error, and with CAP_ERR_BAD_ELF a
 * reason. After an error the space is fit only for space_destroy. */
int elf_load(const struct page_set *file, struct space *space, struct elf_start *start,
             char reason[CAP_REASON_SIZE]);

#endif
