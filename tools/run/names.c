#include "names.h"

#include "text.h"

#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    LONGEST_LIST = 24 /* of parameters, in bytes */
};

struct lack {
    const char *module;
    uint64_t inode; /* a file may be known by several paths */
    bool unnamed;   /* and not only without lines */
    bool told;
};

static struct lack *lacks;
static size_t lack_count;

static void note_lack(const struct frame *frame)
{
    if (!frame->module || frame->source.file || frame->is_wrapper)
        return;
    uint64_t inode = facts_of_path(frame->module).inode;
    size_t at = 0;
    while (at < lack_count &&
           (inode ? lacks[at].inode != inode : lacks[at].module != frame->module))
        at++;
    if (at == lack_count) {
        lacks = grow(lacks, lack_count++, sizeof *lacks);
        lacks[at] = (struct lack){.module = frame->module, .inode = inode};
    }
    lacks[at].unnamed |= !frame->function;
}

/* The length of the list in brackets that begins here, or 0. */
static size_t list_length(const char *text)
{
    size_t depth = 0;
    for (size_t at = 0; text[at] && (*text == '(' || *text == '<'); at++) {
        depth += text[at] == '(' || text[at] == '<';
        if ((text[at] == ')' || text[at] == '>') && --depth == 0)
            return at + 1;
    }
    return 0;
}

static char *shorten(const char *function)
{
    char *text = format("%s", function);
    for (char *at = text; *at; at++) {
        size_t length = list_length(at);
        if (length > LONGEST_LIST) {
            memset(at + 1, '.', 3);
            memmove(at + 4, at + length - 1, strlen(at + length - 1) + 1);
        }
    }
    return text;
}

void print_frame(const struct frame *frame)
{
    struct frame brief = *frame;
    char *function = frame->function ? shorten(frame->function) : NULL;
    brief.function = function;
    print_and_free(describe_frame(&brief));
    free(function);
    note_lack(frame);
}

void print_stack(const struct backtrace *trace)
{
    if (trace->count == 0)
        fputs("    (no stack was recorded)\n", stderr);
    for (size_t i = trace->entry; i < trace->count; i++) {
        fprintf(stderr, "  %c #%-2zu ", i == trace->site ? '>' : ' ', i - trace->entry);
        print_frame(&trace->frames[i]);
        fputc('\n', stderr);
    }
    if (trace->cut)
        fputs("    ...\n", stderr);
}

/* /lib and /usr/lib are one folder, and a package may list a file under either. */
static const char *below_usr(const char *path)
{
    return strncmp(path, "/usr/", 5) == 0 ? path + 4 : path;
}

/* `ending` is a path and a newline. */
static bool lists_file(const char *list, const char *ending)
{
    int file = open(list, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    size_t size = (size_t)facts_of_descriptor(file).size;
    char *text = allocate(size + 2, 1);
    text[0] = '\n';
    bool found = false;
    if (read(file, text + 1, size) > 0) {
        for (const char *at = text; !found && (at = strstr(at + 1, ending));)
            found = at[-1] == '\n' || (at - text > 4 && strncmp(at - 5, "\n/usr", 5) == 0);
    }
    free(text);
    close(file);
    return found;
}

/* Whether a package has the start of the name of one of the files in its own. */
static bool is_likely(const char *package)
{
    for (size_t i = 0; i < lack_count; i++) {
        const char *name = base_name(lacks[i].module);
        name += strncmp(name, "lib", 3) == 0 ? 3 : 0;
        size_t length = strcspn(name, ".-_");
        if (length != 0 && memmem(package, strlen(package), name, length < 4 ? length : 4))
            return true;
    }
    return false;
}

/* To read all of dpkg's lists would take longer than the rest of a report. May return null. */
static char *debian_package(const char *path)
{
    static glob_t lists;
    if (lists.gl_pathc == 0)
        glob("/var/lib/dpkg/info/*.list", GLOB_NOSORT, NULL, &lists);
    char *ending = format("%s\n", below_usr(path));
    char *package = NULL;
    for (size_t i = 0; i < lists.gl_pathc && !package; i++) {
        const char *name = base_name(lists.gl_pathv[i]);
        size_t length = strchr(name, ':') ? strcspn(name, ":") : strlen(name) - strlen(".list");
        if (is_likely(name) && lists_file(lists.gl_pathv[i], ending))
            package = format("%.*s", (int)length, name);
    }
    free(ending);
    return package;
}

static bool is_of_distribution(const char *path)
{
    const char *rest = below_usr(path);
    return strncmp(rest, "/lib", 4) == 0 || strncmp(rest, "/bin/", 5) == 0 ||
           strncmp(rest, "/sbin/", 6) == 0;
}

static void explain_lack(const struct lack *lack)
{
    const char *what = lack->unnamed ? "is stripped of names" : "has no line numbers";
    char *path = realpath(lack->module, NULL);
    bool packaged = path && is_of_distribution(path);
    char *package = packaged ? debian_package(path) : NULL;
    if (package)
        say("%s %s: install %s-dbgsym (or -dbg), or use --debuginfod", lack->module, what, package);
    else if (packaged)
        say("%s %s: install the -dbgsym or -debuginfo of the package that `dpkg -S` or `rpm -qf` "
            "names for it, or use --debuginfod",
            lack->module, what);
    else
        say("%s %s: build it with -g and do not strip it, or use --debuginfod", lack->module, what);
    free(package);
    free(path);
}

void print_missing_names(void)
{
    bool any = false;
    for (size_t i = 0; i < lack_count; i++) {
        if (!lacks[i].told && !symbols_lack)
            explain_lack(&lacks[i]);
        any |= !lacks[i].told;
        lacks[i].told = true;
    }
    if (any && symbols_lack)
        say("%s", symbols_lack);
}
