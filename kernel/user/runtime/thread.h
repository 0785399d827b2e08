/* A thread's control block, at which its FS points. Its thread-local storage ends there. */
#ifndef CAPOS_RUNTIME_THREAD_H
#define CAPOS_RUNTIME_THREAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct capos_pthread {
    struct capos_pthread *self; /* the ABI puts it first */
    uint32_t id;
    uint32_t running; /* the exit word */
    void *(*body)(void *);
    void *argument;
    void *result;
    char *mapping; /* guard, stack, storage and this block; null for the first thread */
    size_t mapping_size;

    /* Under the lock of all threads. */
    bool claimed; /* joined or detached */
    struct capos_pthread *next_detached;
};

extern struct capos_pthread capos_first_thread;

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

#endif
