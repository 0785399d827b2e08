#include "frames.h"

#include "collect.h"
#include "text.h"
#include "wrappers.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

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
    return compare(*(const uint64_t *)left, *(const uint64_t *)right);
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
    struct file_facts facts = facts_of_path(file->path);
    if (facts.size != 0 && facts.size == file->size && facts.modified_ns == file->modified_ns)
        file->symbols = symbols_open(file->path);
    else if (file->path[0] == '/')
        say("%s has changed or gone since it was loaded, so its names are not shown", file->path);
    tsearch(file, &files, compare_files);
    return file;
}

/* Whoever runs a C++ program has its library, and park-run need not link to it. Returns a copy. */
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

static const struct call *call_at(struct file *file, uint64_t offset)
{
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
        call->frames[i].is_wrapper = is_standard_wrapper(&call->frames[i]);
    }
    tsearch(call, &file->calls, compare_calls);
    return call;
}

static void append(struct backtrace *trace, const struct frame *frames, size_t count)
{
    trace->frames = resize(trace->frames, trace->count + count, sizeof *frames);
    memcpy(trace->frames + trace->count, frames, count * sizeof *frames);
    trace->count += count;
}

/* The compiler names the pieces of a function "NAME.cold", "NAME.part.0" and so on. */
static bool is_same_function(struct file *file, uint64_t first, uint64_t second)
{
    uint64_t offset;
    const char *a = symbols_of_data(file->symbols, first, &offset);
    const char *b = symbols_of_data(file->symbols, second, &offset);
    return a && b && strcspn(a, ".") == strcspn(b, ".") && strncmp(a, b, strcspn(a, ".")) == 0;
}

static void append_jumper(struct backtrace *trace, struct file *file, uint64_t return_offset)
{
    const struct frame *inner = &trace->frames[trace->count - 1];
    uint64_t callee = symbols_callee(file->symbols, return_offset);
    if (callee == 0 ||
        (inner->module == file->path && is_same_function(file, callee, inner->offset)))
        return;
    const struct call *call = call_at(file, callee);
    append(trace, &call->frames[call->count - 1], 1);
}

static struct backtrace resolve(const struct session *session, const struct stack *stack,
                                bool with_jumpers)
{
    struct backtrace trace = {.cut = stack->cut};
    for (uint32_t i = 0; i < stack->depth && i < MAX_FRAMES; i++) {
        const struct module *module = &session->modules[checked(stack->modules[i], MAX_MODULES)];
        struct file *file = file_of(module);
        uint64_t return_offset = stack->returns[i] - module->bias;
        if (with_jumpers && trace.count != 0)
            append_jumper(&trace, file, return_offset);
        const struct call *call = call_at(file, return_offset - 1);
        append(&trace, call->frames, call->count);
    }
    find_call_site(&trace, 1); /* the innermost called the recorder, so it is libpark's */
    return trace;
}

struct backtrace resolve_stack(const struct session *session, const struct stack *stack)
{
    return resolve(session, stack, false);
}

struct backtrace resolve_unlock(const struct session *session, const struct stack *stack)
{
    return resolve(session, stack, true);
}

static struct file *file_at(const char *path)
{
    struct file_facts facts = facts_of_path(path);
    struct module module = {.size = facts.size, .modified_ns = facts.modified_ns};
    snprintf(module.path, sizeof module.path, "%s", path);
    return file_of(&module);
}

const char *sleeping_symbol(const struct sleeping_stack *stack, size_t index)
{
    uint64_t offset;
    return symbols_of_data(file_at(stack->calls[index].path)->symbols, stack->calls[index].offset,
                           &offset);
}

struct backtrace resolve_sleeping(const struct sleeping_stack *stack)
{
    struct backtrace trace = {.cut = stack->cut};
    for (size_t i = 0; i < stack->depth; i++) {
        const struct call *call = call_at(file_at(stack->calls[i].path), stack->calls[i].offset);
        append(&trace, call->frames, call->count);
    }
    find_call_site(&trace, 0);
    return trace;
}

static int compare_texts(const char *a, const char *b)
{
    return a == b ? 0 : strcmp(a ? a : "", b ? b : "");
}

int compare_lines(const struct frame *a, const struct frame *b)
{
    int order = compare_texts(a->source.file, b->source.file);
    if (order != 0 || a->source.file)
        return order != 0 ? order : a->source.line - b->source.line;
    order = compare_texts(a->module, b->module);
    return order != 0 ? order : compare(a->offset, b->offset);
}

int compare_traces(const struct backtrace *a, const struct backtrace *b)
{
    int order = compare(a->count - a->site, b->count - b->site);
    for (size_t i = 0; order == 0 && a->site + i < a->count; i++) {
        const struct frame *left = &a->frames[a->site + i];
        const struct frame *right = &b->frames[b->site + i];
        order = compare_lines(left, right);
        order = order != 0 ? order : compare_texts(left->function, right->function);
    }
    return order;
}

char *frame_name(const struct frame *frame)
{
    if (frame->function)
        return format("%s", frame->function);
    if (!frame->module)
        return format("[generated code]");
    return format("%s+0x%" PRIx64, base_name(frame->module), frame->offset);
}

char *describe_frame(const struct frame *frame)
{
    const char *function = frame->function ? frame->function : "?";
    if (frame->source.file)
        return format("%s at %s:%d", function, frame->source.file, frame->source.line);
    if (!frame->module)
        return format("generated code at 0x%" PRIx64, frame->offset);
    return format("%s in %s+0x%" PRIx64, function, frame->module, frame->offset);
}

uint64_t variable_start(const struct session *session, uint64_t lock, uint32_t module)
{
    if (checked(module, MAX_MODULES) == 0)
        return 0;
    const struct module *record = &session->modules[module];
    uint64_t offset;
    return symbols_of_data(file_of(record)->symbols, lock - record->bias, &offset) ? lock - offset
                                                                                   : lock;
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
