/* Turns recorded addresses into what a programmer knows them by. */
#ifndef PARK_RUN_FRAMES_H
#define PARK_RUN_FRAMES_H

#include "session.h"
#include "symbols.h"

#include <stdio.h>

/* A function on a stack, inlined or not. Its strings last until park-run ends, and may be null. */
struct frame {
    struct source source;
    const char *function; /* demangled */
    const char *module;
    uint64_t offset; /* of the call, as addr2line takes it */
};

struct backtrace {
    struct frame *frames; /* innermost first */
    size_t count;
    size_t entry; /* the first outside libpark */
    size_t site;  /* the first that is the program's own */
    bool cut;
};

/* The caller frees `frames`. */
struct backtrace resolve_stack(const struct session *session, const struct stack *stack);

/* Such as "mutex stats+8 (0x55d0c8)". The caller frees both. */
char *describe_lock(const struct session *session, uint64_t lock, uint32_t module, uint32_t kind);
char *lock_variable(const struct session *session, uint64_t lock, uint32_t module); /* or null */

const char *lock_type(uint32_t kind);

/* Such as "main at app.c:12". The caller frees it. */
char *describe_frame(const struct frame *frame);

#endif
