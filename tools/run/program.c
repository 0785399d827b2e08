#include "program.h"

#include "text.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    MAX_INTERPRETERS = 5, /* more than the kernel follows */
    HEAD_SIZE = 256       /* what it reads of a #! line */
};

/* park-run's own header, from the linker. The libraries were built for the same machine. */
extern const ElfW(Ehdr) __ehdr_start;

/* Returns 0, or what exec would fail with. */
static int execution_error(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || eaccess(path, X_OK) != 0)
        return errno;
    if (S_ISDIR(status.st_mode))
        return EISDIR;
    return S_ISREG(status.st_mode) ? 0 : EACCES;
}

__attribute__((noreturn)) static void cannot_run(const char *name, int error)
{
    fail(error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN, "cannot run '%s': %s", name,
         strerror(error));
}

static char *search_path(const char *name)
{
    const char *folders = getenv("PATH");
    int error = ENOENT;
    for (const char *folder = folders ? folders : "/bin:/usr/bin"; *name; folder++) {
        int length = (int)strcspn(folder, ":");
        char *path = length ? format("%.*s/%s", length, folder, name) : format("./%s", name);
        int found = execution_error(path);
        if (found == 0)
            return path;
        if (found == EACCES && access(path, F_OK) == 0)
            error = found;
        free(path);
        folder += length;
        if (*folder == '\0')
            break;
    }
    cannot_run(name, error);
}

/* The dynamic linker ignores LD_PRELOAD where an exec gains privileges. */
static const char *privilege_obstacle(const char *path)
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

static const char *elf_obstacle(int file, const char *path)
{
    ElfW(Ehdr) header;
    if (pread(file, &header, sizeof header, 0) != sizeof header)
        return NULL;
    if (header.e_ident[EI_CLASS] != __ehdr_start.e_ident[EI_CLASS] ||
        header.e_machine != __ehdr_start.e_machine)
        return "is built for another architecture or word size than this libpark";

    for (size_t i = 0; i < header.e_phnum; i++) {
        ElfW(Phdr) segment;
        char linker[HEAD_SIZE] = "";
        off_t at = (off_t)(header.e_phoff + i * header.e_phentsize);
        if (pread(file, &segment, sizeof segment, at) != sizeof segment)
            return NULL;
        if (segment.p_type != PT_INTERP)
            continue;
        if (pread(file, linker, sizeof linker - 1, (off_t)segment.p_offset) > 0 &&
            strstr(linker, "ld-musl"))
            return "is linked to musl, and libpark can replace only glibc's locks";
        return privilege_obstacle(path);
    }
    /* The dynamic linker, run as a command, needs no other. */
    if (strncmp(base_name(path), "ld-", 3) == 0 || strncmp(base_name(path), "ld.so", 5) == 0)
        return NULL;
    return "is statically linked, so no library can be loaded into it. Link it to the shared C "
           "library; libpark.a may stay";
}

/* Whatever this cannot read or does not know is left for exec to judge. */
static void check_preloadable(const char *program)
{
    char path[HEAD_SIZE];
    for (int depth = 0; depth <= MAX_INTERPRETERS; depth++) {
        const char *current = depth == 0 ? program : path;
        char head[HEAD_SIZE] = "";
        const char *obstacle = NULL;
        int file = open(current, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        if (file < 0) {
            obstacle = privilege_obstacle(current);
        } else {
            if (read(file, head, sizeof head - 1) >= SELFMAG && memcmp(head, ELFMAG, SELFMAG) == 0)
                obstacle = elf_obstacle(file, current);
            close(file);
        }
        if (obstacle && depth == 0)
            fail(EXIT_TROUBLE, "'%s' %s.", program, obstacle);
        if (obstacle)
            fail(EXIT_TROUBLE, "'%s', the interpreter of '%s', %s.", path, program, obstacle);

        if (strncmp(head, "#!", 2) != 0)
            return;
        const char *interpreter = head + 2 + strspn(head + 2, " \t");
        snprintf(path, sizeof path, "%.*s", (int)strcspn(interpreter, " \t\n"), interpreter);
        int error = *path ? execution_error(path) : 0;
        if (error != 0)
            fail(EXIT_CANNOT_RUN, "cannot run '%s', the interpreter of '%s': %s", path, program,
                 strerror(error));
    }
}

char *find_program(const char *name)
{
    char *path = strchr(name, '/') ? format("%s", name) : search_path(name);
    int error = execution_error(path);
    if (error != 0)
        cannot_run(name, error);
    check_preloadable(path);
    return path;
}

void execute_program(const char *path, char **command)
{
    /* The path has a slash, so this searches nothing, but it gives a script without #! to sh. */
    execvp(path, command);
    cannot_run(command[0], errno);
}
