#include "memory.h"

#include "method.h"

_Static_assert(sizeof(struct capos_memory) <= CAP_PAGE_SIZE, "the port allocates a page at most");

static void destroy(struct capos_object *object)
{
    struct capos_memory *memory = capos_memory_of(object);
    capos_port_pages_destroy(memory);
    capos_port_free(memory, sizeof *memory);
}

/* It has no use for the counts of handles, so a SharedParkSpace may be made at any time. */
static const struct capos_object_kind kind = {.destroy = destroy};

static int64_t create(struct capos_request *request)
{
    uint64_t size = request->parameters.one.value;
    if (size == 0 || size % CAP_PAGE_SIZE != 0 || size >= CAP_USER_END)
        return CAP_ERR_INVALID;

    struct capos_memory *memory = capos_port_allocate(sizeof *memory);
    if (!memory)
        return CAP_ERR_NO_MEMORY;
    capos_object_init(&memory->object, &kind);
    memory->size = size;
    if (!capos_port_pages_create(memory)) {
        capos_port_free(memory, sizeof *memory);
        return CAP_ERR_NO_MEMORY;
    }
    return capos_publish(request->self, CAP_TYPE_MEMORY_OBJECT, &memory->object);
}

static int64_t get_size(struct capos_request *request)
{
    return (int64_t)capos_memory_of(request->cap.object)->size;
}

static int64_t derive_park_space(struct capos_request *request)
{
    capos_object_get(request->cap.object);
    return capos_publish(request->self, CAP_TYPE_SHARED_PARK_SPACE, request->cap.object);
}

const struct capos_method capos_memory_methods[] = {
    {CAP_FACTORY_MEMORY, CAP_TYPE_FACTORY, 0, CAPOS_ONE_VALUE, 0, create},
    {CAP_MEMORY_SIZE, CAP_TYPE_MEMORY_OBJECT, 0, 0, 0, get_size},
    {CAP_MEMORY_PARK_SPACE, CAP_TYPE_MEMORY_OBJECT, 0, 0, 0, derive_park_space},
    {0},
};
