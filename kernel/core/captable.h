/* A process's capabilities. The pool token of the table's address guards it. */
#ifndef CAPOS_CORE_CAPTABLE_H
#define CAPOS_CORE_CAPTABLE_H

#include "object.h"
#include "token.h"

#include <capos/caps.h>

enum {
    CAPOS_CAP_SLOT_BITS = 12, /* the rest of an id is the generation, from 1 */
    CAPOS_MAX_CAPS = 1 << CAPOS_CAP_SLOT_BITS,
    CAPOS_ANY_TYPE = 0
};

struct capos_cap {
    struct capos_object *object; /* null for an authority */
    uint64_t badge;
    uint8_t type;
    uint8_t rights;
};

struct capos_cap_slot {
    struct capos_cap cap; /* its type is 0 while the slot is free */
    uint32_t generation;  /* of the last id issued */
    uint32_t next_free;
};

struct capos_captable {
    struct capos_token *token;
    struct capos_cap_slot *slots;
    uint32_t size;
    uint32_t first_free; /* `size` if none is */
};

/* The table keeps `slots`. */
void capos_captable_init(struct capos_captable *table, struct capos_cap_slot *slots, uint32_t size);

/* The rest are called with no token held, and return an error or else 0 or an id. */

/* Copies a capability out. The caller must put cap->object. */
int capos_cap_resolve(struct capos_cpu *cpu, struct capos_captable *table, uint64_t id,
                      unsigned type, unsigned rights, struct capos_cap *cap);

/* Makes a capability with all rights, for an authority or else for `object`. It takes over the
 * caller's reference, even if it fails. */
int64_t capos_cap_create(struct capos_cpu *cpu, struct capos_captable *table, unsigned type,
                         struct capos_object *object);

/* Puts a copy, limited by `derive`, in the same table or another. Another table can get a
 * process-local type only by `mint`, and only such a type can be minted. Sets *type. */
int64_t capos_cap_copy(struct capos_cpu *cpu, struct capos_captable *from, uint64_t id,
                       struct capos_captable *to, const struct cap_derive *derive, bool mint,
                       unsigned *type);

int capos_cap_release(struct capos_cpu *cpu, struct capos_captable *table, uint64_t id);
void capos_cap_release_all(struct capos_cpu *cpu, struct capos_captable *table);

#endif
