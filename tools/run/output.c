#include "output.h"

#include "collect.h"
#include "text.h"

#include <errno.h>
#include <fcntl.h>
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

struct output output_open(const char *path, const struct output *other)
{
    struct output output = {.path = path, .file = -1};
    if (!path)
        return output;
    output.file =
        above_standard_streams(open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
    if (output.file < 0)
        fail(EXIT_TROUBLE, "cannot write '%s': %s", path, strerror(errno));
    if (other && is_same_regular_file(output.file, other->file))
        fail(EXIT_TROUBLE, "'%s' and '%s' are the same file", other->path, path);
    /* Through /dev/stdout, say. What the program writes there must stay. */
    output.keeps_contents = is_same_regular_file(output.file, STDOUT_FILENO) ||
                            is_same_regular_file(output.file, STDERR_FILENO);
    return output;
}

bool output_write(const struct output *output, const struct profile *profile,
                  void (*write_report)(const struct profile *profile, FILE *out))
{
    if (!output->path)
        return true;
    /* EINVAL: it is a pipe or a device. */
    bool ready = output->keeps_contents || ftruncate(output->file, 0) == 0 || errno == EINVAL;
    FILE *out = ready ? fdopen(output->file, "a") : NULL;
    if (out) {
        write_report(profile, out);
        bool whole = fflush(out) == 0 && !ferror(out);
        if (fclose(out) == 0 && whole)
            return true;
    }
    say("cannot write '%s': %s", output->path, strerror(errno));
    return false;
}
