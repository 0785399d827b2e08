#include "captable.h"

enum {
    LAST_GENERATION = UINT32_MAX >> CAPOS_CAP_SLOT_BITS
};

void capos_captable_init(struct capos_captable *table, struct capos_cap_slot *slots, uint32_t size)
{
    if (size > CAPOS_MAX_CAPS)
        capos_port_panic("a capability table is too large");
    *table = (struct capos_captable){.token = capos_token_for(table), .slots = slots, .size = size};
    for (uint32_t i = 0; i < size; i++)
        slots[i] = (struct capos_cap_slot){.next_free = i + 1};
}

/* A new handle is counted while the one that it was copied from cannot go. */
static void open_handle(const struct capos_cap *cap)
{
    if (!cap->object)
        return;
    __atomic_fetch_add(&cap->object->handles, 1, __ATOMIC_RELAXED);
    if (cap->rights & CAP_RIGHT_RECV)
        __atomic_fetch_add(&cap->object->receivers, 1, __ATOMIC_RELAXED);
}

static void close_handle(const struct capos_cap *cap)
{
    struct capos_object *object = cap->object;
    if (!object)
        return;
    const struct capos_object_kind *kind = object->kind;
    if ((cap->rights & CAP_RIGHT_RECV) &&
        __atomic_sub_fetch(&object->receivers, 1, __ATOMIC_ACQ_REL) == 0 && kind->lost_receivers)
        kind->lost_receivers(object);
    if (__atomic_sub_fetch(&object->handles, 1, __ATOMIC_ACQ_REL) == 0 && kind->closed)
        kind->closed(object);
    capos_object_put(object);
}

/* Needs the token. */
static inline int find(const struct capos_captable *table, uint64_t id,
                       struct capos_cap_slot **found)
{
    uint64_t index = id % CAPOS_MAX_CAPS;
    uint64_t generation = id >> CAPOS_CAP_SLOT_BITS;
    if (index >= table->size)
        return CAP_ERR_BAD_CAP;
    struct capos_cap_slot *slot = &table->slots[index];
    if (generation == slot->generation && slot->cap.type != 0) {
        *found = slot;
        return 0;
    }
    return generation == 0 || generation > slot->generation ? CAP_ERR_BAD_CAP : CAP_ERR_STALE_CAP;
}

/* Takes over an open handle, even if it fails. */
static int64_t insert(struct capos_cpu *cpu, struct capos_captable *table,
                      const struct capos_cap *cap)
{
    struct capos_token *token = table->token;
    int64_t id = CAP_ERR_NO_CAPS;

    capos_token_acquire(cpu, token);
    uint32_t index = table->first_free;
    if (index < table->size) {
        struct capos_cap_slot *slot = &table->slots[index];
        table->first_free = slot->next_free;
        slot->cap = *cap;
        id = ++slot->generation << CAPOS_CAP_SLOT_BITS | index;
    }
    capos_token_release(cpu, token);

    if (id < 0)
        close_handle(cap);
    return id;
}

/* Needs the token. A slot that has used up its generations is never used again. */
static struct capos_cap vacate(struct capos_captable *table, struct capos_cap_slot *slot)
{
    struct capos_cap cap = slot->cap;
    slot->cap = (struct capos_cap){0};
    if (slot->generation < LAST_GENERATION) {
        slot->next_free = table->first_free;
        table->first_free = (uint32_t)(slot - table->slots);
    }
    return cap;
}

int capos_cap_resolve(struct capos_cpu *cpu, struct capos_captable *table, uint64_t id,
                      unsigned type, unsigned rights, struct capos_cap *cap)
{
    struct capos_token *token = table->token;
    struct capos_cap_slot *slot = NULL;

    capos_token_acquire(cpu, token);
    int error = find(table, id, &slot);
    if (!error && type != CAPOS_ANY_TYPE && slot->cap.type != type)
        error = CAP_ERR_WRONG_TYPE;
    if (!error && (rights & ~(unsigned)slot->cap.rights))
        error = CAP_ERR_RIGHTS;
    if (!error) {
        *cap = slot->cap;
        capos_object_get(cap->object);
    }
    capos_token_release(cpu, token);
    return error;
}

int64_t capos_cap_create(struct capos_cpu *cpu, struct capos_captable *table, unsigned type,
                         struct capos_object *object)
{
    struct capos_cap cap = {.object = object, .type = (uint8_t)type, .rights = CAP_RIGHTS_ALL};
    open_handle(&cap);
    return insert(cpu, table, &cap);
}

static int check_copy(const struct capos_cap *cap, const struct cap_derive *derive, bool leaves,
                      bool mint)
{
    bool local = cap->type <= CAP_TYPE_VIRTUAL_MEMORY;
    if (derive->rights & ~(uint64_t)CAP_RIGHTS_ALL)
        return CAP_ERR_INVALID;
    if ((mint && !local) || (derive->badge && cap->type != CAP_TYPE_ENDPOINT))
        return CAP_ERR_WRONG_TYPE;
    if (local && leaves && !mint)
        return CAP_ERR_NOT_TRANSFERABLE;
    if ((derive->rights & ~(uint64_t)cap->rights) || (derive->badge && cap->badge))
        return CAP_ERR_RIGHTS;
    return 0;
}

int64_t capos_cap_copy(struct capos_cpu *cpu, struct capos_captable *from, uint64_t id,
                       struct capos_captable *to, const struct cap_derive *derive, bool mint,
                       unsigned *type)
{
    struct capos_token *token = from->token;
    struct capos_cap_slot *slot = NULL;
    struct capos_cap cap;

    capos_token_acquire(cpu, token);
    int error = find(from, id, &slot);
    if (!error)
        error = check_copy(&slot->cap, derive, from != to, mint);
    if (!error) {
        cap = slot->cap;
        cap.rights = (uint8_t)derive->rights;
        cap.badge |= derive->badge;
        capos_object_get(cap.object);
        open_handle(&cap);
    }
    capos_token_release(cpu, token);

    if (error)
        return error;
    *type = cap.type;
    return insert(cpu, to, &cap);
}

int capos_cap_release(struct capos_cpu *cpu, struct capos_captable *table, uint64_t id)
{
    struct capos_token *token = table->token;
    struct capos_cap_slot *slot = NULL;
    struct capos_cap cap = {0};

    capos_token_acquire(cpu, token);
    int error = find(table, id, &slot);
    if (!error)
        cap = vacate(table, slot);
    capos_token_release(cpu, token);

    close_handle(&cap);
    return error;
}

void capos_cap_release_all(struct capos_cpu *cpu, struct capos_captable *table)
{
    struct capos_token *token = table->token;

    capos_token_acquire(cpu, token);
    for (uint32_t i = 0; i < table->size; i++) {
        if (table->slots[i].cap.type == 0)
            continue;
        struct capos_cap cap = vacate(table, &table->slots[i]);
        capos_token_release(cpu, token);
        close_handle(&cap);
        capos_token_acquire(cpu, token);
    }
    capos_token_release(cpu, token);
}
