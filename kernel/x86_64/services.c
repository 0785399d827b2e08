/* The methods of capos/services.h. */
#include "machine/bytes.h"
#include "machine/clock.h"
#include "machine/pci.h"
#include "machine/serial.h"
#include "task/handle.h"
#include "task/schedule.h"
#include "task/scheduler.h"
#include "task/spawn.h"

enum {
    CONSOLE_BYTES = 256,
    CONSOLE_PATIENCE_NS = 1000000
};

#define READ_PARAMETERS(request, into) memcpy(&(into), &(request)->parameters, sizeof(into))
#define WRITE_RESULT(request, from) memcpy((request)->result, &(from), sizeof(from))

static struct process *caller(const struct capos_request *request)
{
    return thread_of(request->self)->process;
}

static int64_t timer_scale(struct capos_request *request)
{
    WRITE_RESULT(request, clock_scale);
    return 0;
}

static int64_t console_write(struct capos_request *request)
{
    struct cap_console_write write;
    READ_PARAMETERS(request, write);
    if (write.stream != CAP_STDOUT && write.stream != CAP_STDERR)
        return CAP_ERR_INVALID;
    char bytes[CONSOLE_BYTES];
    size_t size = smaller(write.length, sizeof bytes);
    int error = capos_copy_in(request->self, bytes, write.address, size);
    if (error)
        return error;
    if (schedule_is_silent())
        return (int64_t)size;
    enum serial_port port = write.stream == CAP_STDOUT ? SERIAL_STDOUT : SERIAL_STDERR;
    return (int64_t)serial_write(port, bytes, size, CONSOLE_PATIENCE_NS);
}

static int64_t vm_map(struct capos_request *request)
{
    struct cap_vm_map map;
    READ_PARAMETERS(request, map);
    if (map.object == CAP_NONE)
        return space_map(&caller(request)->space, &map, NULL);

    struct capos_cap cap;
    int error = capos_resolve(request->self, map.object, CAPOS_ANY_TYPE, 0, &cap);
    if (error)
        return error;
    int64_t result = space_map(&caller(request)->space, &map, &cap);
    capos_object_put(cap.object);
    return result;
}

static int64_t vm_unmap(struct capos_request *request)
{
    struct cap_vm_range range;
    READ_PARAMETERS(request, range);
    if (range.protection)
        return CAP_ERR_INVALID;
    return space_unmap(&caller(request)->space, range.address, range.size);
}

static int64_t vm_protect(struct capos_request *request)
{
    struct cap_vm_range range;
    READ_PARAMETERS(request, range);
    return space_protect(&caller(request)->space, range.address, range.size, range.protection);
}

static int64_t create_thread(struct capos_request *request)
{
    struct cap_thread_create create;
    READ_PARAMETERS(request, create);
    struct thread *thread;
    int64_t id = thread_create(caller(request), &create, request->self->own_priority, &thread);
    if (id >= 0)
        scheduler_start(thread);
    return id;
}

static int64_t set_tls(struct capos_request *request)
{
    if (request->parameters.one.value >= CAP_USER_END)
        return CAP_ERR_BAD_ADDRESS;
    thread_set_fs_base(thread_of(request->self), request->parameters.one.value);
    return 0;
}

static int64_t spawn_process(struct capos_request *request)
{
    struct cap_process_spawn spawn;
    READ_PARAMETERS(request, spawn);
    return spawn_child(request->self, &spawn);
}

static int64_t system_info(struct capos_request *request)
{
    struct cap_system_info info = {
        .free_pages = pages_free_count(),
        .total_pages = pages_total_count(),
        .cpus = caller(request)->start_page->cpus,
        .threads = threads_alive(),
    };
    WRITE_RESULT(request, info);
    return 0;
}

static void destroy_device(struct capos_object *object)
{
    pages_free(object, sizeof(struct device_memory));
}

static int64_t create_device(struct capos_request *request)
{
    static const struct capos_object_kind kind = {.destroy = destroy_device};

    struct cap_device_range range;
    READ_PARAMETERS(request, range);
    if (range.size == 0 || (range.address | range.size) % PAGE)
        return CAP_ERR_INVALID;
    if (!pci_has_registers(&range))
        return CAP_ERR_BAD_ADDRESS;
    struct device_memory *device = pages_allocate(sizeof *device);
    if (!device)
        return CAP_ERR_NO_MEMORY;
    capos_object_init(&device->object, &kind);
    device->range = range;
    return capos_publish(request->self, CAP_TYPE_DEVICE_UNTYPED, &device->object);
}

static int64_t find_device(struct capos_request *request)
{
    struct cap_pci_find wanted;
    struct cap_pci_device found;
    READ_PARAMETERS(request, wanted);
    if (!pci_find(&wanted, &found))
        return CAP_ERR_NOT_FOUND;
    WRITE_RESULT(request, found);
    return 0;
}

#define SIZE(name) sizeof(struct cap_##name)

const struct capos_method *capos_port_methods(void)
{
    static const struct capos_method methods[] = {
        {CAP_TIMER_SCALE, CAP_TYPE_TIMER, 0, 0, SIZE(timer_scale), timer_scale},
        {CAP_CONSOLE_WRITE, CAP_TYPE_CONSOLE, 0, SIZE(console_write), 0, console_write},
        {CAP_VM_MAP, CAP_TYPE_VIRTUAL_MEMORY, 0, SIZE(vm_map), 0, vm_map},
        {CAP_VM_UNMAP, CAP_TYPE_VIRTUAL_MEMORY, 0, SIZE(vm_range), 0, vm_unmap},
        {CAP_VM_PROTECT, CAP_TYPE_VIRTUAL_MEMORY, 0, SIZE(vm_range), 0, vm_protect},
        {CAP_THREAD_CREATE, CAP_TYPE_THREAD_SPAWNER, 0, SIZE(thread_create), 0, create_thread},
        {CAP_THREAD_SET_TLS, CAP_TYPE_THREAD_CONTROL, CAPOS_OWNED, SIZE(value), 0, set_tls},
        {CAP_PROCESS_SPAWN, CAP_TYPE_PROCESS_SPAWNER, 0, SIZE(process_spawn), 0, spawn_process},
        {CAP_PROCESS_WAIT, CAP_TYPE_PROCESS, CAPOS_BLOCKS, SIZE(value), 0, handle_wait},
        {CAP_PROCESS_KILL, CAP_TYPE_PROCESS, 0, 0, 0, handle_kill},
        {CAP_SYSTEM_INFO, CAP_TYPE_SYSTEM_INFO, 0, 0, SIZE(system_info), system_info},
        {CAP_DEVICE_UNTYPED_CREATE, CAP_TYPE_IRQ_CONTROL, 0, SIZE(device_range), 0, create_device},
        {CAP_PCI_FIND, CAP_TYPE_IRQ_CONTROL, 0, SIZE(pci_find), SIZE(pci_device), find_device},
        {0},
    };
    return methods;
}
