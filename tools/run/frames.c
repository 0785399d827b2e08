#include "frames.h"

#include "collect.h"
#include "text.h"
#include "wrappers.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Many processes load the same file, and many stacks pass through the same call. */
struct file {
    char *path;
    int64_t size;
    int64_t modified_ns;
    struct symbols *symbols;
    void *calls; /* a tsearch tree */
};

struct call {
    uint64_t offset;
    size_t count;
    struct frame frames[];
};

static int compare_files(const void *left, const void *right)
{
    const struct file *a = left;
    const struct file *b = right;
    if (a->modified_ns != b->modified_ns)
        return a->modified_ns < b->modified_ns ? -1 : 1;
    return strcmp(a->path, b->path);
}

static int compare_calls(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static struct file *file_of(const struct module *module)
{
    static void *files;
    struct file wanted = {
        .path = format("%.*s", (int)sizeof module->path, module->path),
        .size = module->size,
        .modified_ns = module->modified_ns,
    };
    struct file **known = tfind(&wanted, &files, compare_files);
    if (known) {
        free(wanted.path);
        return *known;
    }
    struct file *file = allocate(1, sizeof *file);
    *file = wanted;
    struct stat status;
    if (stat(file->path, &status) == 0 && status.st_size == file->size &&
        to_ns(status.st_mtim) == file->modified_ns)
        file->symbols = symbols_open(file->path);
    else if (file->path[0] == '/')
        say("%s has changed or gone since it was loaded, so its names are not shown", file->path);
    tsearch(file, &files, compare_files);
    return file;
}

/* Whoever runs a C++ program has its library, and park-run need not depend on it. Returns a copy.
 */
static char *demangle(const char *symbol)
{
    static char *(*cxa_demangle)(const char *, char *, size_t *, int *);
    static bool sought;
    bool mangled = strncmp(symbol, "_Z", 2) == 0;
    if (mangled && !sought) {
        sought = true;
        void *library = dlopen("libstdc++.so.6", RTLD_LAZY);
        if (library || (library = dlopen("libc++abi.so.1", RTLD_LAZY)))
            *(void **)&cxa_demangle = dlsym(library, "__cxa_demangle");
    }
    int status;
    char *unversioned = format("%.*s", (int)strcspn(symbol, "@"), symbol);
    char *name = mangled && cxa_demangle ? cxa_demangle(unversioned, NULL, NULL, &status) : NULL;
    if (!name)
        return unversioned;
    free(unversioned);
    return name;
}

static const struct call *call_at(const struct module *module, uint64_t address)
{
    struct file *file = file_of(module);
    uint64_t offset = address - module->bias;
    struct call **known = tfind(&offset, &file->calls, compare_calls);
    if (known)
        return *known;

    struct source sources[MAX_INLINED];
    size_t count = symbols_of_code(file->symbols, offset, sources);
    struct call *call = allocate(1, sizeof *call + count * sizeof *call->frames);
    call->offset = offset;
    call->count = count;
    for (size_t i = 0; i < count; i++) {
        call->frames[i] = (struct frame){
            .source = sources[i],
            .function = sources[i].symbol ? demangle(sources[i].symbol) : NULL,
            .module = file->path[0] ? file->path : NULL,
            .offset = offset,
        };
    }
    tsearch(call, &file->calls, compare_calls);
    return call;
}

struct backtrace resolve_stack(const struct session *session, const struct stack *stack)
{
    struct backtrace trace = {.cut = stack->cut};
    for (uint32_t i = 0; i < stack->depth && i < MAX_FRAMES; i++) {
        const struct module *module = &session->modules[checked(stack->modules[i], MAX_MODULES)];
        const struct call *call = call_at(module, stack->returns[i] - 1);
        trace.frames = resize(trace.frames, trace.count + call->count, sizeof *trace.frames);
        memcpy(trace.frames + trace.count, call->frames, call->count * sizeof *trace.frames);
        trace.count += call->count;
    }
    find_call_site(&trace);
    return trace;
}

char *describe_frame(const struct frame *frame)
{
    const char *module = frame->module ? frame->module : "";
    const char *function = frame->function ? frame->function : "?";
    if (frame->source.file)
        return format("%s at %s:%d", function, frame->source.file, frame->source.line);
    return format("%s in %s+0x%" PRIx64, function, module, frame->offset);
}

char *lock_variable(const struct session *session, uint64_t lock, uint32_t module)
{
    if (checked(module, MAX_MODULES) == 0)
        return NULL;
    const struct module *record = &session->modules[module];
    const struct file *file = file_of(record);
    uint64_t offset;
    const char *symbol = symbols_of_data(file->symbols, lock - record->bias, &offset);
    if (!symbol)
        return format("%s+0x%" PRIx64, base_name(file->path), lock - record->bias);
    char *name = demangle(symbol);
    if (offset == 0)
        return name;
    char *member = format("%s+%" PRIu64, name, offset);
    free(name);
    return member;
}

const char *lock_type(uint32_t kind)
{
    static const char *const types[] = {
        [PARK_WAIT_MUTEX] = "mutex",     [PARK_WAIT_READ] = "rwlock",
        [PARK_WAIT_WRITE] = "rwlock",    [PARK_WAIT_ONCE] = "once",
        [PARK_WAIT_SEQLOCK] = "seqlock", [PARK_WAIT_RAW_MUTEX] = "raw mutex",
    };
    return kind < sizeof types / sizeof *types ? types[kind] : "lock";
}

char *describe_lock(const struct session *session, uint64_t lock, uint32_t module, uint32_t kind)
{
    if (lock == 0)
        return format("%s (several, not told apart)", lock_type(kind));
    char *variable = lock_variable(session, lock, module);
    char *text = variable ? format("%s %s (0x%" PRIx64 ")", lock_type(kind), variable, lock)
                          : format("%s 0x%" PRIx64, lock_type(kind), lock);
    free(variable);
    return text;
}
