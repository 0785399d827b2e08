/* Turns recorded addresses into what a programmer knows them by. */
#ifndef PARK_RUN_FRAMES_H
#define PARK_RUN_FRAMES_H

#include "session.h"
#include "sleeping.h"
#include "symbols.h"

#include <stdio.h>

/* A function on a stack, inlined or not. Its strings last until park-run ends, and may be null. */
struct frame {
    struct source source;
    const char *function; /* demangled */
    const char *module;
    uint64_t offset; /* of the call, as addr2line takes it */
    bool is_wrapper; /* of libpark or a standard library */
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
struct backtrace resolve_sleeping(const struct sleeping_stack *stack);

/* Only from the symbol table, or null. */
const char *sleeping_symbol(const struct sleeping_stack *stack, size_t index);

/* An unlock is often a function's last act, and compiled as a jump that leaves no frame. This puts
 * such a function back, where the call to it says which it was. */
struct backtrace resolve_unlock(const struct session *session, const struct stack *stack);

/* One line of source is one place, however many copies the compiler made of it. */
int compare_lines(const struct frame *a, const struct frame *b);
int compare_traces(const struct backtrace *a, const struct backtrace *b); /* from the site out */

/* Such as "mutex stats+8 (0x55d0c8)". The caller frees both. */
char *describe_lock(const struct session *session, uint64_t lock, uint32_t module, uint32_t kind);
char *lock_variable(const struct session *session, uint64_t lock, uint32_t module); /* or null */

/* Where the variable that contains the lock starts: at the lock, if that is not known. 0 if it is
 * in no file. */
uint64_t variable_start(const struct session *session, uint64_t lock, uint32_t module);

const char *lock_type(uint32_t kind);

/* Such as "main at app.c:12", and such as "main" or "app+0x1a2". The caller frees both. */
char *describe_frame(const struct frame *frame);
char *frame_name(const struct frame *frame);

#endif
