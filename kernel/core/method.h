/* CAP_OP_CALL: finds a method, checks the request and copies its parameters and result. */
#ifndef CAPOS_CORE_METHOD_H
#define CAPOS_CORE_METHOD_H

#include "process.h"
#include "thread.h"

enum {
    CAPOS_ONE_VALUE = sizeof(struct cap_value),
    CAPOS_METHOD_BYTES = 64 /* the most that parameters or a result can have */
};

struct capos_request {
    struct capos_thread *self; /* unless the method is owned, any thread of the process */
    uint32_t cap_id;
    struct capos_cap cap; /* its object lasts until the method returns */
    union {
        struct cap_value one;
        uint64_t words[CAPOS_METHOD_BYTES / 8];
    } parameters;                            /* a copy */
    uint64_t result[CAPOS_METHOD_BYTES / 8]; /* zero at first */
};

enum capos_method_flag {
    CAPOS_OWNED = 1,               /* it acts on the calling thread */
    CAPOS_BLOCKS = 2 | CAPOS_OWNED /* it may call capos_thread_block */
};

struct capos_method {
    uint16_t id;
    uint8_t type; /* of the capability, or CAPOS_ANY_TYPE */
    uint8_t flags;
    uint8_t parameter_size;
    uint8_t result_size; /* a method with a result has no effect, since the copy may fail */
    /* Runs with no lock and no token held. Returns an error, or the CQE's value. */
    int64_t (*run)(struct capos_request *request);
};

static inline bool capos_method_blocks(const struct capos_method *method)
{
    return (method->flags & CAPOS_BLOCKS) == CAPOS_BLOCKS;
}

/* Each object's file has a table, which ends in a method with no function. */
extern const struct capos_method capos_endpoint_methods[];
extern const struct capos_method capos_irq_methods[];
extern const struct capos_method capos_memory_methods[];
extern const struct capos_method capos_notification_methods[];
extern const struct capos_method capos_thread_methods[];

/* Null if there is none. */
const struct capos_method *capos_method_find(unsigned id);

/* Returns an error, or the CQE's value. */
int64_t capos_method_call(struct capos_thread *self, const struct cap_sqe *sqe, bool has_credit);

/* capos_cap_resolve and capos_cap_create, on the calling process's table. */
static inline int capos_resolve(struct capos_thread *self, uint64_t id, unsigned type,
                                unsigned rights, struct capos_cap *cap)
{
    return capos_cap_resolve(self->cpu, &self->process->caps, id, type, rights, cap);
}

static inline int64_t capos_publish(struct capos_thread *self, unsigned type,
                                    struct capos_object *object)
{
    return capos_cap_create(self->cpu, &self->process->caps, type, object);
}

#endif
