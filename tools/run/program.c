#include "program.h"

#include "binary.h"
#include "text.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_INTERPRETERS = 5, /* more than the kernel follows */
    HEAD_SIZE = 256       /* what it reads of a #! line */
};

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
                obstacle = binary_obstacle(file, current);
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
