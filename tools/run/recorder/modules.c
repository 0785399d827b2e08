/* Notes which file an address belongs to while that file is loaded. */
#include "recorder.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

struct object {
    uintptr_t inside;
    uintptr_t start;
    uintptr_t bias;
    const char *name;
};

#ifdef DLFO_STRUCT_HAS_EH_DBASE
static bool find_object(struct object *object)
{
    struct dl_find_object found;
    if (_dl_find_object((void *)object->inside, &found) != 0)
        return false;
    object->start = (uintptr_t)found.dlfo_link_map->l_ld;
    object->bias = found.dlfo_link_map->l_addr;
    object->name = found.dlfo_link_map->l_name;
    return true;
}
#else
static int match_object(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    struct object *object = context;
    bool contains = false;
    for (size_t i = info->dlpi_phnum; i-- > 0;) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD)
            continue;
        object->start = info->dlpi_addr + segment->p_vaddr;
        contains = contains || object->inside - object->start < segment->p_memsz;
    }
    object->bias = info->dlpi_addr;
    object->name = info->dlpi_name;
    return contains;
}

/* Before glibc 2.35 this takes the loader's lock, as the unwinder then does too. */
static bool find_object(struct object *object)
{
    return dl_iterate_phdr(match_object, object) != 0;
}
#endif

/* Reads the lines of /proc/self/maps, "START-END ... /PATH", a byte at a time. */
struct maps_reader {
    uintptr_t wanted;
    uintptr_t bounds[2];
    unsigned field;
    size_t length;
};

/* Returns true at the end of the line that was wanted. */
static bool read_maps_byte(struct maps_reader *reader, char byte, struct module *module)
{
    bool wanted = reader->bounds[0] <= reader->wanted && reader->wanted < reader->bounds[1];
    if (byte == '\n') {
        *reader = (struct maps_reader){.wanted = reader->wanted};
        return wanted;
    }
    if (reader->field >= 2) {
        if (wanted && (reader->length > 0 || byte == '/') &&
            reader->length < sizeof module->path - 1)
            module->path[reader->length++] = byte;
    } else if (byte == '-' || byte == ' ') {
        reader->field++;
    } else {
        uintptr_t *bound = &reader->bounds[reader->field];
        *bound = *bound * 16 + (uintptr_t)(byte <= '9' ? byte - '0' : byte - 'a' + 10);
    }
    return false;
}

/* The loader has no name for the program, and a library's may be relative to a former directory. */
static void read_path(uintptr_t address, struct module *module)
{
    struct maps_reader reader = {.wanted = address};
    char bytes[512];
    bool done = false;
    long file = syscall(SYS_openat, AT_FDCWD, "/proc/thread-self/maps", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return;
    for (long count; !done && (count = syscall(SYS_read, file, bytes, sizeof bytes)) > 0;) {
        for (long i = 0; i < count && !done; i++)
            done = read_maps_byte(&reader, bytes[i], module);
    }
    syscall(SYS_close, file);
}

static void describe(struct module *module, const struct object *object)
{
    int saved_errno = errno;
    module->bias = object->bias;
    if (object->name[0] != '/')
        read_path(object->start, module);
    if (module->path[0] == '\0')
        strncpy(module->path, object->name, sizeof module->path - 1);
    struct file_facts facts = facts_of_path(module->path);
    module->size = facts.size;
    module->modified_ns = facts.modified_ns;
    errno = saved_errno;
}

uint32_t module_of(uintptr_t address)
{
    struct object object = {.inside = address};
    if (!find_object(&object))
        return 0;
    uint64_t key = mix(mix(0, this_thread.process), object.start);
    for (const char *letter = object.name; *letter; letter++)
        key = key * 131 + (unsigned char)*letter;
    key = mix(0, key);

    struct table table = {session->module_index, MAX_MODULES, session->modules,
                          sizeof(struct module)};
    uint32_t index = table_find(table, key);
    if (index == 0 && (index = session_take(&session->module_count, MAX_MODULES)) != 0) {
        session->modules[index].key = key;
        describe(&session->modules[index], &object);
        table_publish(table, key, index);
    }
    return index;
}

/* The next library may be loaded at the same address, so no thread may trust its cached stacks. */
PARK_API int dlclose(void *handle)
{
    int (*next)(void *);
    *(void **)&next = dlsym(RTLD_NEXT, "dlclose");
    int result = next(handle);
    struct process_state *process = PARK_LOAD(&this_process, PARK_ACQUIRE);
    if (process)
        PARK_FETCH_ADD(&process->unloads, 1, PARK_RELAXED);
    return result;
}
