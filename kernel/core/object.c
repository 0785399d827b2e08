#include "object.h"

uint64_t capos_new_identity(void)
{
    static uint64_t last;
    return __atomic_add_fetch(&last, 1, __ATOMIC_RELAXED);
}

void capos_object_init(struct capos_object *object, const struct capos_object_kind *kind)
{
    *object =
        (struct capos_object){.kind = kind, .identity = capos_new_identity(), .references = 1};
}
