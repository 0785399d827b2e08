#include "object.h"

void capos_object_init(struct capos_object *object, const struct capos_object_kind *kind)
{
    *object = (struct capos_object){.kind = kind, .references = 1};
}
