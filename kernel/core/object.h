/* What capabilities name, and how long it lives. */
#ifndef CAPOS_CORE_OBJECT_H
#define CAPOS_CORE_OBJECT_H

#include "port.h"

struct capos_object;

/* Called with no lock and no token held. All but `destroy` may be null. */
struct capos_object_kind {
    void (*lost_receivers)(struct capos_object *object); /* no capability with RECV is left */
    void (*closed)(struct capos_object *object);         /* no capability is left */
    void (*destroy)(struct capos_object *object);        /* no reference is left */
};

/* The counts are atomic, and one that has fallen to zero stays there. */
struct capos_object {
    const struct capos_object_kind *kind;
    uint32_t references; /* capabilities, mappings, bindings and operations under way */
    uint32_t handles;    /* capabilities */
    uint32_t receivers;  /* capabilities with CAP_RIGHT_RECV */
};

/* The caller gets the one reference. */
void capos_object_init(struct capos_object *object, const struct capos_object_kind *kind);

/* These two ignore null. The last put destroys, so no lock or token may be held over one. */
static inline void capos_object_get(struct capos_object *object)
{
    if (object)
        __atomic_fetch_add(&object->references, 1, __ATOMIC_RELAXED);
}

static inline void capos_object_put(struct capos_object *object)
{
    if (object && __atomic_fetch_sub(&object->references, 1, __ATOMIC_ACQ_REL) == 1)
        object->kind->destroy(object);
}

#endif
