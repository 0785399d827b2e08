#include "binary.h"

#include "text.h"

#include <link.h>
#include <stdbool.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

/* park-run's own header, from the linker. The libraries were built for the same machine. */
extern const ElfW(Ehdr) __ehdr_start;

/* The dynamic linker ignores LD_PRELOAD where an exec gains privileges. */
const char *privilege_obstacle(const char *path)
{
    struct stat status;
    struct statvfs mount;
    if (stat(path, &status) != 0 || (statvfs(path, &mount) == 0 && (mount.f_flag & ST_NOSUID)))
        return NULL;
    bool ids_change = prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) != 1;
    if (ids_change && (status.st_mode & S_ISUID) && status.st_uid != getuid())
        return "is setuid, so the dynamic linker would not load libpark into it. Run a copy "
               "without that bit, or run park-run as the file's owner";
    if (ids_change && (status.st_mode & S_ISGID) && (status.st_mode & S_IXGRP) &&
        status.st_gid != getgid())
        return "is setgid, so the dynamic linker would not load libpark into it. Run a copy "
               "without that bit, or run park-run in the file's group";
    if (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0)
        return "has file capabilities, so the dynamic linker would not load libpark into it. Run a "
               "copy without them, or run park-run as root";
    return NULL;
}

struct binary {
    int file;
    ElfW(Ehdr) header;
};

static bool read_at(const struct binary *binary, uint64_t offset, void *bytes, size_t size)
{
    return pread(binary->file, bytes, size, (off_t)offset) == (ssize_t)size;
}

static bool has_text(const struct binary *binary, uint64_t offset, const char *wanted)
{
    char text[256] = "";
    return pread(binary->file, text, sizeof text - 1, (off_t)offset) > 0 && strstr(text, wanted);
}

/* The first of a type, or the one that contains `address` if that is not 0. */
static bool find_segment(const struct binary *binary, uint32_t type, uint64_t address,
                         ElfW(Phdr) * segment)
{
    const ElfW(Ehdr) *header = &binary->header;
    for (size_t i = 0; i < header->e_phnum; i++) {
        if (read_at(binary, header->e_phoff + i * header->e_phentsize, segment, sizeof *segment) &&
            segment->p_type == type &&
            (address == 0 || address - segment->p_vaddr < segment->p_filesz))
            return true;
    }
    return false;
}

/* The first entry of the dynamic section with a tag, or 0. */
static uint64_t dynamic_value(const struct binary *binary, int64_t tag)
{
    ElfW(Phdr) segment;
    ElfW(Dyn) entry;
    if (!find_segment(binary, PT_DYNAMIC, 0, &segment))
        return 0;
    for (uint64_t at = segment.p_offset;
         read_at(binary, at, &entry, sizeof entry) && entry.d_tag != DT_NULL; at += sizeof entry) {
        if (entry.d_tag == tag)
            return entry.d_un.d_val;
    }
    return 0;
}

/* gcc makes a sanitizer's runtime the first library that a program needs. */
static bool needs_first(const struct binary *binary, const char *library)
{
    ElfW(Phdr) segment;
    uint64_t strings = dynamic_value(binary, DT_STRTAB);
    return strings != 0 && find_segment(binary, PT_LOAD, strings, &segment) &&
           has_text(binary,
                    strings - segment.p_vaddr + segment.p_offset + dynamic_value(binary, DT_NEEDED),
                    library);
}

const char *binary_obstacle(int file, const char *path)
{
    struct binary binary = {.file = file};
    ElfW(Phdr) linker;
    if (!read_at(&binary, 0, &binary.header, sizeof binary.header))
        return NULL;
    if (binary.header.e_ident[EI_CLASS] != __ehdr_start.e_ident[EI_CLASS] ||
        binary.header.e_machine != __ehdr_start.e_machine)
        return "is built for another architecture or word size than this libpark";

    if (!find_segment(&binary, PT_INTERP, 0, &linker)) {
        /* The dynamic linker, run as a command, needs no other. */
        if (strncmp(base_name(path), "ld-", 3) == 0 || strncmp(base_name(path), "ld.so", 5) == 0)
            return NULL;
        return "is statically linked, so no library can be loaded into it. Link it to the shared C "
               "library; libpark.a may stay";
    }
    if (has_text(&binary, linker.p_offset, "ld-musl"))
        return "is linked to musl, and libpark can replace only glibc's locks";
    if (needs_first(&binary, "libtsan.so") || needs_first(&binary, "libasan.so"))
        return "is built with a sanitizer whose runtime must be loaded first, and must see the "
               "pthread calls itself. Run a build without it";
    return privilege_obstacle(path);
}
