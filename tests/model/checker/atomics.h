/* The atomic operations of model_atomic.h, on Relacy atomics that are found by address. */
#ifndef MODEL_ATOMICS_H
#define MODEL_ATOMICS_H

#include <park/detail/compiler.h>

void atomics_reset(void);

/* A relaxed load that is never stale, as the kernel's is when it compares a futex word. */
uint64_t atomics_load_newest(const void *word, size_t size, const void *code);

#endif
