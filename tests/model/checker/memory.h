/* A shadow of all memory that the code under test touches. It finds data races and touches of dead
 * memory, and puts static data back after each execution. */
#ifndef MODEL_MEMORY_H
#define MODEL_MEMORY_H

#include <park/detail/compiler.h>

enum access {
    ACCESS_READ = 0,
    ACCESS_WRITE = 1,
    ACCESS_ATOMIC = 2
};

/* Undoes the previous execution. */
void memory_reset(void);

/* `kind` is an OR of enum access, and `code` is the instruction, for the report. */
void memory_access(const void *address, size_t size, unsigned kind, const void *code);

/* A write, after which any access fails. */
void memory_free(const void *address, size_t size, const void *code);

/* Where the number of the atomic at `address` is kept. It is 0 until the caller sets it, and again
 * after a plain write. */
uint16_t *memory_atomic_number(const void *address, size_t size);

/* The running thread's stack: all of it lies below `top`, and a function's frame ends at `bottom`.
 * Leaving a frame counts as a write to whatever other threads touched in it. */
void memory_enter_thread(const void *top);
void memory_enter_frame(const void *bottom);
void memory_leave_frame(const void *code);

#endif
