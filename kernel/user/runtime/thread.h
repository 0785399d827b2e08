/* A thread's control block, at which its FS points. Its thread-local storage ends there. */
#ifndef CAPOS_RUNTIME_THREAD_H
#define CAPOS_RUNTIME_THREAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct __pthread {
    struct __pthread *self; /* the ABI puts it first */
    uint32_t id;
    uint32_t running; /* the exit word */
    void *(*body)(void *);
    void *argument;
    void *result;
    uint64_t canary; /* the stack protector reads it, in musl and libstdc++ */
    char *mapping;   /* guard, stack, storage and this block; null for the first thread */
    size_t mapping_size;

    /* Under the lock of all threads. */
    bool claimed; /* joined or detached */
    struct __pthread *next_detached;
};

_Static_assert(offsetof(struct __pthread, canary) == 0x28, "the ABI puts it there");

extern struct __pthread capos_first_thread;

/* From program.ld. */
extern char capos_tls_start[], capos_tls_data_end[], capos_tls_template[];

static inline size_t tls_size(void)
{
    return (uintptr_t)&capos_first_thread - (uintptr_t)capos_tls_start;
}

static inline size_t tls_data_size(void)
{
    return (uintptr_t)capos_tls_data_end - (uintptr_t)capos_tls_start;
}

void capos_run_key_destructors(void);

/* Those of C++'s thread_local objects. */
void capos_run_local_destructors(void);

#endif
