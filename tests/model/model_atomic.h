/* The PARK_ATOMIC_HEADER of the model: each operation calls the checker, and says where it is. */
#ifndef MODEL_ATOMIC_H
#define MODEL_ATOMIC_H

#include "../../lib/backend.h"

enum model_operation {
    MODEL_LOAD,
    MODEL_STORE,
    MODEL_SWAP,
    MODEL_FETCH_ADD,
    MODEL_FETCH_SUB,
    MODEL_FETCH_OR,
    MODEL_FETCH_AND,
    MODEL_CAS,
    MODEL_SPLIT_DECREMENT,
    MODEL_FENCE,
    MODEL_WAKE
};

/* The linker gathers these in one section, so even a site that never runs is known. */
struct model_site {
    const char *file;
    const char *function;
    int line;
    enum model_operation operation;
    int order;
    int mutated_order; /* the checker's, as is `reached` */
    bool reached;
} __attribute__((aligned(64)));

#define MODEL_SITE(operation, order)                                                     \
    __extension__({                                                                      \
        static struct model_site site_ __attribute__((section("model_sites"), used)) = { \
            __FILE__, __func__, __LINE__, operation, order, order, false};               \
        &site_;                                                                          \
    })

/* Returns the value before the operation. */
uint64_t model_atomic(struct model_site *site, const void *word, size_t size, uint64_t operand,
                      uint64_t expected);
void model_fence(struct model_site *site);

/* False if this run drops the wake. */
bool model_keeps(struct model_site *site);

void *model_thread_local(const void *variable, size_t size);

/* The comma drops qualifiers. */
#define MODEL_TYPE(word) __typeof__((void)0, *(word))

#define MODEL_ATOMIC(operation, word, operand, expected, order)                        \
    __extension__({                                                                    \
        (MODEL_TYPE(word))                                                             \
            model_atomic(MODEL_SITE(operation, order), word, sizeof(MODEL_TYPE(word)), \
                         (uint64_t)(operand), (uint64_t)(expected));                   \
    })

#define PARK_LOAD(word, order) MODEL_ATOMIC(MODEL_LOAD, word, 0, 0, order)
#define PARK_STORE(word, value, order) ((void)MODEL_ATOMIC(MODEL_STORE, word, value, 0, order))
#define PARK_SWAP(word, value, order) MODEL_ATOMIC(MODEL_SWAP, word, value, 0, order)
#define PARK_FETCH_ADD(word, value, order) MODEL_ATOMIC(MODEL_FETCH_ADD, word, value, 0, order)
#define PARK_FETCH_SUB(word, value, order) MODEL_ATOMIC(MODEL_FETCH_SUB, word, value, 0, order)
#define PARK_FETCH_OR(word, value, order) MODEL_ATOMIC(MODEL_FETCH_OR, word, value, 0, order)
#define PARK_FETCH_AND(word, value, order) MODEL_ATOMIC(MODEL_FETCH_AND, word, value, 0, order)
#define PARK_FENCE(order) model_fence(MODEL_SITE(MODEL_FENCE, order))

#define PARK_CAS(word, expected, desired, order)                                          \
    __extension__({                                                                       \
        MODEL_TYPE(word) wanted_ = *(expected);                                           \
        MODEL_TYPE(word) found_ = MODEL_ATOMIC(MODEL_CAS, word, desired, wanted_, order); \
        if (found_ != wanted_)                                                            \
            *(expected) = found_;                                                         \
        found_ == wanted_;                                                                \
    })

#define PARK_SPLIT_DECREMENT(byte) \
    (MODEL_ATOMIC(MODEL_SPLIT_DECREMENT, byte, 0, 0, __ATOMIC_RELEASE) == 1)

#define PARK_TLS(variable) \
    ((__typeof__(variable) *)model_thread_local(&(variable), sizeof(variable)))

#define PARK_PAUSE() ((void)0)

#define MODEL_KEEPS_WAKE() model_keeps(MODEL_SITE(MODEL_WAKE, __ATOMIC_RELAXED))

#define park_backend_wake(word, all) (MODEL_KEEPS_WAKE() ? park_backend_wake(word, all) : true)

#endif
