#include "output.h"

#include "collect.h"
#include "text.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_same_regular_file(int a, int b)
{
    struct stat first;
    struct stat second;
    return fstat(a, &first) == 0 && fstat(b, &second) == 0 && S_ISREG(first.st_mode) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* The program to run has an execute bit, under whatever name. A library or a script need not. */
static bool is_executable(const char *path, off_t least_size)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size < least_size)
        return false;
    char head[SELFMAG] = "";
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    bool has_head = file >= 0 && read(file, head, sizeof head) > 0;
    if (file >= 0)
        close(file);
    return (status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)) != 0 ||
           (has_head && (memcmp(head, ELFMAG, SELFMAG) == 0 || memcmp(head, "#!", 2) == 0));
}

/* It was empty or no executable when it was opened, but the program may have written to it. */
static bool has_become_executable(const struct output *output)
{
    char *path = format("/proc/self/fd/%d", output->file);
    bool executable = !output->keeps_contents && is_executable(path, 1);
    free(path);
    return executable;
}

struct output output_open(const char *path, const struct output *others, size_t other_count)
{
    struct output output = {.path = path, .file = -1};
    if (!path)
        return output;
    if (is_executable(path, 0))
        fail(EXIT_TROUBLE,
             "'%s' is an executable, and a report will not replace it. The option takes the name "
             "of a file to write, as in --json=FILE.",
             path);
    output.file =
        above_standard_streams(open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
    if (output.file < 0)
        fail(EXIT_TROUBLE, "cannot write '%s': %s", path, strerror(errno));
    for (size_t i = 0; i < other_count; i++) {
        if (is_same_regular_file(output.file, others[i].file))
            fail(EXIT_TROUBLE, "'%s' and '%s' are the same file", others[i].path, path);
    }
    /* Through /dev/stdout, say. What the program writes there must stay. */
    output.keeps_contents = is_same_regular_file(output.file, STDOUT_FILENO) ||
                            is_same_regular_file(output.file, STDERR_FILENO);
    return output;
}

void output_keep_if_replaceable(struct output *output)
{
    if (output->path &&
        (output->keeps_contents || !is_same_regular_file(output->file, output->file))) {
        close(output->file);
        output->path = NULL;
    }
}

bool output_write(const struct output *output, const struct profile *profile,
                  void (*write_report)(const struct profile *profile, FILE *out))
{
    if (!output->path)
        return true;
    if (has_become_executable(output)) {
        say("'%s' has become an executable, and a report will not replace it", output->path);
        return false;
    }
    /* EINVAL: it is a pipe or a device. */
    bool ready = output->keeps_contents || ftruncate(output->file, 0) == 0 || errno == EINVAL;
    FILE *out = ready ? fdopen(dup(output->file), "a") : NULL;
    if (out) {
        write_report(profile, out);
        bool whole = fflush(out) == 0 && !ferror(out);
        if (fclose(out) == 0 && whole)
            return true;
    }
    say("cannot write '%s': %s", output->path, strerror(errno));
    return false;
}
